"""Comparing results: their models in one frame, where they agree, and their misfits."""
