"""Figures. `chart` and `content` describe them for pages and files; the rest uses Matplotlib."""
