"""The Invert page."""
