"""Eigenvalues as continuous branches along a path of parameters, for loci and sweeps."""
