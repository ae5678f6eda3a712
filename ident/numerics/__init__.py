"""Numerical methods that know nothing of wastewater."""
