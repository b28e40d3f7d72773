"""The workbench: any model, its diagnosis, and dampers to try on it."""
