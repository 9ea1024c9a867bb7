"""Loaded files and the choices made about them, as a project."""
