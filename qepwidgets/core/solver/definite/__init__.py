"""Hyperbolic problems (Section 3), whose definite pencil makes every eigenvalue exactly real."""
