"""Hyperbolic problems (Section 3). `forms`, `search` and `definite` serve the solver, so never import it."""
