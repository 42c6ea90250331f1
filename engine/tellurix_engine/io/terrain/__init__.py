"""Grids of elevation: XYZ text, GeoTIFF and NetCDF."""
