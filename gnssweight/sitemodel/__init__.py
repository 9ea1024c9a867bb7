"""The scheme `site-model`: variances and biases learned from a site's own data, out of sample."""
