"""Anisotropic resistivity: its tensors, its parameters and its settings."""
