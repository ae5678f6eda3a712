"""Santín (2015): linear MPCs under rules and neural networks, against effluent violations."""
