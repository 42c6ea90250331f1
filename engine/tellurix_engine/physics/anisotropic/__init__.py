"""Magnetotellurics over anisotropic ground, in layers and in 2-D (Pek, Santos and Li)."""
