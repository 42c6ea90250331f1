"""Draws charts, fields of cells and geology with Matplotlib."""
