"""Controllers, the plants that they can run, and the loop that joins the two."""
