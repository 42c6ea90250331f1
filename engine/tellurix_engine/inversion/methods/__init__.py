"""One module or package for each inversion. It is found by its `METHOD`."""
