"""The studies of long baselines: windows, networks and campaigns."""
