"""Chains, rods, beams and the examples of the paper."""
