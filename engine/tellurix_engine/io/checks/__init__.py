"""Checks and repairs that the readers share."""
