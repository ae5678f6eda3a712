"""Linear state-space models, identified from data as in Santín (2015), section 3.1."""
