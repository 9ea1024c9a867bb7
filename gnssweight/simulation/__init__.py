"""Simulated sites with known truth, written as RINEX."""
