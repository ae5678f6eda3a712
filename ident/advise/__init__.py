"""Advice for a plant: what-if, the saving, set-points and experiment design."""
