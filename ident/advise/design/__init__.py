"""Experiment design: which input steps and which sensors would tell most of the parameters."""
