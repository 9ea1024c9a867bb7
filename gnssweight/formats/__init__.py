"""Bytes to arrays: one module per file format."""
