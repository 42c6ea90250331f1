"""The formats of magnetotelluric programs."""
