"""The layered earth: magnetotelluric, direct-current and airborne soundings."""
