"""Elevations in a NetCDF file, classic or version 4, as GEBCO, ETOPO, GMT and GDAL write them."""

import re
from typing import IO, Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr
from pyproj import CRS

from tellurix_engine.errors import InputError
from tellurix_engine.io.terrain.grids import DEGREES, Raster
from tellurix_engine.io.terrain.xyz import FOOT_M

CLASSIC, VERSION_4 = b"CDF", b"\x89HDF"
_ELEVATION = re.compile(r"z|band1|(elev|height|alt|topo|depth|bathy).*", re.IGNORECASE)
_NORTHWARD = re.compile(r"y|lat.*|north.*", re.IGNORECASE)
_MOST_NODES = 1_000_000


def read_netcdf(file: IO[bytes], is_classic: bool) -> Raster:
    """The values are read when they are sampled, so the file must stay open."""
    source = file if is_classic else _version_4(file)
    options: Any = {"engine": "scipy"} if is_classic else {}
    dataset = xr.open_dataset(source, decode_times=False, create_default_indexes=False, **options)
    grids = {str(name): each.squeeze() for name, each in dataset.data_vars.items()}
    grids = {name: each for name, each in grids.items() if each.ndim == 2}
    names = [*filter(_ELEVATION.fullmatch, grids)] or [*grids]
    if len(names) != 1 or not all(axis in dataset.coords for axis in grids[names[0]].dims):
        raise InputError(
            "The file needs one variable of elevation, on two axes that have coordinates. Call "
            "it elevation or z."
        )
    grid = grids[names[0]]
    if max(grid.shape) > _MOST_NODES:
        raise InputError(f"The grid has over {_MOST_NODES:,} nodes along a side. Cut it first.")
    grid = grid.transpose() if _NORTHWARD.fullmatch(str(grid.dims[1])) else grid
    y, x = (np.asarray(dataset[axis], dtype=np.float64) for axis in grid.dims)
    if (mapping := dataset.variables.get(grid.attrs.get("grid_mapping"))) is not None:
        crs = CRS.from_cf(mapping.attrs)
    elif np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
        crs = DEGREES
    else:
        raise InputError(
            "The coordinates are not degrees, and the variable has no grid_mapping that names "
            "their system. Add one, or save the grid in latitude and longitude."
        )
    metres = FOOT_M if grid.attrs.get("units") in ("ft", "feet", "foot") else 1.0
    usual = "down" if names[0].lower().startswith("depth") else "up"
    is_down = grid.attrs.get("positive", usual) == "down"
    return Raster(crs, x, y, grid.variable, -metres if is_down else metres)


def _version_4(file: IO[bytes]) -> Any:
    """Open a file, unless it would have other files opened."""
    with h5py.File(file) as whole:

        def points_outside(name: str, link: Any) -> bool | None:
            if not isinstance(link, h5py.HardLink):
                return True
            item = whole[name]
            return (
                isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)
            ) or None

        if whole.visititems_links(points_outside):
            raise InputError("The file refers to other files. Save the grid in one file.")
    return xr.backends.H5NetCDFStore(h5netcdf.File(file, "r", decode_vlen_strings=True))
