"""The summary in words, for a reader who knows rocks and not inversion."""
