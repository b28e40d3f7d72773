"""All eigenvalues under a few dampers in O(n²), after one modal decomposition."""
