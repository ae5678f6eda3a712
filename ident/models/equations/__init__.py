"""The base of a family that states its equations. It gets a free run, an estimator and exports."""
