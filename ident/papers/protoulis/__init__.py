"""Protoulis (2023): the reduced model's predictive controllers, and its published scores."""
