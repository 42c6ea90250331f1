"""Meshes, models, regions and mesh design."""
