"""Curves and maps of data."""
