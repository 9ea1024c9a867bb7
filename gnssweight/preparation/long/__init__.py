"""The control solution of a long baseline: ionosphere-free phase, with the Earth and the antennas modelled."""
