"""Airborne data along one line, with a layered earth under each sounding."""
