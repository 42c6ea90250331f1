"""Designing and editing meshes and starting models."""
