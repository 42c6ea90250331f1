"""Text, numbers, cells and JSON, before they have a meaning."""
