"""Measures of model structure, and rules for their weight."""
