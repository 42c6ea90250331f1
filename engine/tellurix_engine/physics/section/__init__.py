"""The 2-D isotropic magnetotelluric problem."""
