"""Solvers that turn coefficients into densities and probabilities."""
