"""The weighting schemes. Each declares its variances, its fit, its look and where it applies."""
