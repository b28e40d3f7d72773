"""Serving the dashboards, and opening them in JupyterLab."""
