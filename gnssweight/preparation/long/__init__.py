"""The control solution of a long baseline: ionosphere-free phase, with tides and antennas modelled."""
