"""The studies of Collins & Langley (1999), on any baseline."""
