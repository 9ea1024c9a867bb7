"""Frames, orbits and the physical models of a range."""
