"""Curves, pseudosections and maps of data."""
