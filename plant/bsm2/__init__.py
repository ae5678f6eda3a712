"""BSM2: BSM1's activated-sludge line between a primary clarifier and a sludge line."""
