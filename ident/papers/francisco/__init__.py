"""Francisco, Skogestad and Vega: self-optimising variables, and their nonlinear MPC."""
