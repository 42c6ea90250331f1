"""Occam2D's data files."""
