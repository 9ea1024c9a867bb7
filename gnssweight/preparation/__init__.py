"""Everything that does not depend on the weights: two stations' files become a Baseline."""
