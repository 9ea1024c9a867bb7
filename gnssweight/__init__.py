"""See what the weighting of GNSS carrier phases does to a position."""
