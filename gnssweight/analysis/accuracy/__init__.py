"""How good a site's positions really are, and what makes them better."""
