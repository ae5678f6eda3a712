"""Optimisers over the unit box. They know nothing of wastewater."""
