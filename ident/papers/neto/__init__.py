"""Neto, Mulas and Corona: output MPC of all handles, with a moving-horizon estimator."""
