"""Several days at once: a position for each, and whether the point moved."""
