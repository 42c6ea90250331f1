"""Slices and solids of 3-D models."""
