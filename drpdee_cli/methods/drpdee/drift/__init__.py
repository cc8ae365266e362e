"""Estimators of the intrinsic drift and diffusion."""
