"""The question and the view of `resolution`."""
