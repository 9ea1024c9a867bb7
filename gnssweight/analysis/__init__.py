"""What the results say: repeatability, tracks, events, sky maps, water vapour."""
