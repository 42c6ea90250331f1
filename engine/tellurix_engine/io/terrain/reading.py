"""Cut a file of elevations down to the `Terrain` round some sites."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np
from pyproj.exceptions import ProjError

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.projection import is_located, locate_all, map_frame, project
from tellurix_engine.data.table import Site
from tellurix_engine.earth.meshing.terrain import MAX_NODES, Terrain
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import decode
from tellurix_engine.io.terrain import geotiff, netcdf
from tellurix_engine.io.terrain.grids import Elevations
from tellurix_engine.io.terrain.xyz import read_xyz

_OUTER, _REACH_M, _MARGIN, _LEAST_SPAN_M = 22, 1.5e6, 0.15, 500.0
"""Beyond the sites and a margin, this many nodes lie ever further apart, out to the reach."""


def terrain_at(path: Path, sites: Sequence[Site]) -> Terrain:
    try:
        with path.open("rb") as file:
            return _terrain_in(path.name, file, sites)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def uploaded_terrain(name: str, content: bytes, sites: Sequence[Site]) -> Terrain:
    return _terrain_in(name, io.BytesIO(content), sites)


def _terrain_in(name: str, file: IO[bytes], sites: Sequence[Site]) -> Terrain:
    if not (located := [*filter(is_located, sites)]):
        raise InputError("A grid of elevations needs sites that have latitudes and longitudes.")
    frame = map_frame(located)
    north, east = (_nodes(along) for along in project(located, frame).T)
    latitude, longitude = locate_all(frame, *np.meshgrid(north, east, indexing="ij"))
    core = (slice(_OUTER, -_OUTER),) * 2
    try:
        grid = _covering(_readings(file), located)
        values = grid.at(longitude, latitude)
        values[core] = grid.at(longitude[core], latitude[core])  # A smaller window is thinned less.
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except ProjError:
        raise InputError(f"{name}: its coordinate system is not known. Use EPSG:4326.") from None
    except (OSError, ValueError, TypeError, KeyError, IndexError, EOFError):
        raise InputError(f"{name}: the file is damaged or cut short. Save it again.") from None
    return Terrain(
        source=name[:200],
        latitude=frame.latitude,
        longitude=frame.longitude,
        north_m=north.tolist(),
        east_m=east.tolist(),
        elevation_m=[[None if z != z else z for z in row] for row in values.round(1).tolist()],
    )


def _readings(file: IO[bytes]) -> list[Elevations]:
    start = file.read(4)
    file.seek(0)
    if start in geotiff.SIGNATURES:
        return [geotiff.read_geotiff(file)]
    if start.startswith((netcdf.CLASSIC, netcdf.VERSION_4)):
        return [netcdf.read_netcdf(file, start.startswith(netcdf.CLASSIC))]
    return read_xyz(decode(file.read())[0] or "")


def _covering(readings: list[Elevations], sites: Sequence[Site]) -> Elevations:
    """Return the first reading that has an elevation at some site."""
    longitude, latitude = np.array([(s.longitude, s.latitude) for s in sites], dtype=np.float64).T
    for grid in readings:
        if np.isfinite(grid.at(longitude, latitude)).any():
            return grid
    raise InputError(
        f"The grid has no elevation at any site. It covers {readings[0].extent}, and the sites lie "
        f"near longitude {np.median(longitude):.2f}, latitude {np.median(latitude):.2f}."
    )


def _nodes(places_m: FloatArray) -> FloatArray:
    half = (0.5 + _MARGIN) * max(float(np.ptp(places_m)), _LEAST_SPAN_M)
    core = np.linspace(-half, half, MAX_NODES - 2 * _OUTER)
    outer = half + np.geomspace(core[1] - core[0], _REACH_M, _OUTER)
    middle = (places_m.min() + places_m.max()) / 2
    return np.asarray(middle + np.r_[-outer[::-1], core, outer]).round(1)
