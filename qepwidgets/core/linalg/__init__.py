"""Linear algebra on plain matrices: scaling, QR, norms and every rank decision."""
