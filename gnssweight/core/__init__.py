"""Types and constants that every layer shares."""
