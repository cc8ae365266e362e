"""Guided weighted splitting."""
