"""Weighting schemes, their calibration, and C/N0 templates."""
