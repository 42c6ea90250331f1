"""Figures. `content` says what a picture shows, for pages and files; the rest uses Matplotlib."""
