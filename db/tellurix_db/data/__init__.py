"""Surveys, datasets, geology and imported models."""
