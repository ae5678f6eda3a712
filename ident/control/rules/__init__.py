"""What the laws without a model share: formulas of readings, conditions, and fuzzy inference."""
