"""Assignments and their checks."""
