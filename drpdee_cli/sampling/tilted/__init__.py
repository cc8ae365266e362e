"""Tilted sampling."""
