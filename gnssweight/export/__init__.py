"""A study's results as files and data frames."""
