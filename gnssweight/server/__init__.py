"""Workspaces, background work and the routes of the dashboard. Nothing here imports Dash."""
