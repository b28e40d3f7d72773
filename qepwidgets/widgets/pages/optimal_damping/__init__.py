"""The page on the best places and viscosities for several dampers."""
