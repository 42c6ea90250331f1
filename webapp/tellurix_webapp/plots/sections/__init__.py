"""Sections, and what is drawn on them."""
