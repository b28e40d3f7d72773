"""Large sparse matrices: their factorizations, their symmetry and the errors in their entries."""
