"""Trajectory piecewise-linear models, after Zhang and Liu, "Economic MPC of wastewater treatment
plants based on model reduction"."""
