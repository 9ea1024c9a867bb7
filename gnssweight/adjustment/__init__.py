"""Least squares on double differences, plain and robust."""
