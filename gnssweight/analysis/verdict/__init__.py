"""Which scheme did best, and whether by more than chance."""
