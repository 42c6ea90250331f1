"""Slices, maps and scenes of 3-D models."""
