"""What a Result offers: repeatability, cross-track deviation and water vapour."""
