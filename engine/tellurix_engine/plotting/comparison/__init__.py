"""The content and the figures of a comparison of results."""
