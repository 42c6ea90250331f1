"""Magnetotelluric inversion and model appraisal."""
