"""What a moving rover is measured against: a trajectory, a line, or a smooth path through itself."""
