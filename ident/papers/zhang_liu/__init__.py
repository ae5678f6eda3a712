"""Zhang and Liu: economic MPC on a reduced model."""
