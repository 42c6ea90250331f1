"""Airborne line files."""
