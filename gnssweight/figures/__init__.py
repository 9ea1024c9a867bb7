"""Results as Plotly figures, for the dashboard, reports and notebooks."""
