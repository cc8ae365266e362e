"""Marginals, copulas, point sets and random streams."""
