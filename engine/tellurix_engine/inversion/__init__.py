"""Inversion. `methods` has the algorithms, and the rest is shared by them."""
