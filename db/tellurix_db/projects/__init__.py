"""Projects, and moving work between them."""
