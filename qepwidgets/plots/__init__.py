"""Pure functions from result objects to plotly figures."""
