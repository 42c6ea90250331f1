"""Layered models, their fit and their trade-offs."""
