"""Shared state, controls and views."""
