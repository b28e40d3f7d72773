"""Choosing dampers: their shapes, places and viscosities."""
