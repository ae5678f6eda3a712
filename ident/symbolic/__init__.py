"""Equations as graphs: recorded, differentiated, evaluated in batches, and integrated."""
