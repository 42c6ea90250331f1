"""What `prepare=auto` does to magnetotelluric data. `pipeline` has the order of the steps."""
