"""Magnetotellurics over any 3-D earth, by finite volumes on a staggered grid."""
