"""The economic MPC. `planner`, `loads` and `economic` need only NumPy, and import nothing
of each other, so exports carry them as they are."""
