"""Scripts that repeat the papers' experiments."""
