"""The economic MPC. All modules but `problem` and `signals` need only NumPy, and import nothing of
each other, so exports carry them as they are."""
