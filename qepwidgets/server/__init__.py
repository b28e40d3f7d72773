"""The dashboards' web server, and JupyterLab on editable copies of them. Used through the command line."""
