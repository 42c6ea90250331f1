"""A model as classic NetCDF, with coordinates and cell bounds as in CF 1.8."""

import io
import re
from dataclasses import fields
from typing import TYPE_CHECKING

import numpy as np

from tellurix_engine import __version__
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.depth_maps import ground_z_m
from tellurix_engine.earth.mesh import centres
from tellurix_engine.io.models.fields import background_fields, damaged, from_arrays
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.georeferenced import Sheet

if TYPE_CHECKING:
    from xarray import Dataset

_PLACES = {
    "latitude": ("latitude", "latitude", "degrees_north"),
    "longitude": ("longitude", "longitude", "degrees_east"),
    "easting": ("east_m", "projection_x_coordinate", "m"),
    "northing": ("north_m", "projection_y_coordinate", "m"),
}
"""Each one's name in `MapPositions`, its standard name and its units."""
_UNITS = {"_ohm_m": "ohm m", "_deg": "degree", "_m": "m"}
_GRID_UNITS = {
    r"median|percentile_\d+|least_horizontal_\d+": "ohm m",
    r"spread|anomaly_(input|recovered)": "decades",
}


def recognises(content: bytes) -> bool:
    return content.startswith((b"CDF\x01", b"CDF\x02"))


def write(sheet: Sheet) -> bytes:
    return bytes(dataset(sheet).to_netcdf(engine="scipy"))


def dataset(sheet: Sheet) -> "Dataset":
    """Put each field on the model's axes, with its place on the globe and a map if known."""
    import xarray  # Slow to import.

    mesh = sheet.model.mesh
    edges = mesh.lateral_edges | {"z": mesh.z_edges_m}
    axes, shape = tuple(reversed(edges)), mesh.shape[: len(edges)]
    variables: Json = {}
    for axis, edges_m in edges.items():
        about = {"long_name": f"{axis} of the mesh", "units": "m"}
        if axis == "z":
            about |= {"axis": "Z", "positive": "down"}
        elif sheet.place:
            azimuth_deg = (sheet.azimuth_deg + 90 * "xy".index(axis)) % 360
            about["comment"] = f"Towards the azimuth {azimuth_deg:g} degrees"
        variables |= _with_bounds(axis, (axis,), centres(edges_m), edges_m, about)
    up_m = sheet.datum_m - mesh.z_edges_m
    about = {"standard_name": "altitude", "long_name": "elevation", "units": "m", "positive": "up"}
    variables |= _with_bounds("elevation", ("z",), centres(up_m), up_m, about)
    placed, lateral = {"coordinates": "elevation"}, {}
    if sheet.place and mesh.lateral_edges:
        variables |= _map_variables(sheet, axes[1:])
        lateral = {"coordinates": " ".join(_PLACES), "grid_mapping": "crs"}
        placed = lateral | {"coordinates": f"elevation {lateral['coordinates']}"}
    for name, values in background_fields(sheet.model).items():
        variables[name] = "layer", values, described(name)
    variables = {name: (*parts, {"_FillValue": None}) for name, parts in variables.items()}
    about = {"long_name": "elevation of the ground or the sea floor", "units": "m"}
    variables["ground_elevation"] = (
        axes[1:],
        (sheet.datum_m - ground_z_m(sheet.model)).reshape(shape[1:]),
        about | lateral,
    )
    for name, values in sheet.fields.items():
        variables[name] = axes, values.reshape(shape), placed | described(name)
    header: Json = {f"place_{key}": float(value) for key, value in sheet.place.items()}
    header |= {"title": f"Tellurix {sheet.model.kind}", "Conventions": "CF-1.8"}
    header |= {"source": f"Tellurix {__version__}", "history": "Exported by Tellurix"}
    return xarray.Dataset(variables, attrs=header)


def _map_variables(sheet: Sheet, axes: tuple[str, ...]) -> Json:
    """The mesh's x and y lie on no map's axes, so the map's coordinates are auxiliary ones."""
    from pyproj import CRS  # Slow to import.

    middle, corner = sheet.map_positions(centres), sheet.map_positions(lambda edges_m: edges_m)
    # The older form of WKT is ASCII, as this format needs.
    mapping = CRS(f"EPSG:{middle.epsg}").to_cf("WKT1_GDAL")
    variables: Json = {"crs": ((), np.int32(0), mapping | {"epsg_code": f"EPSG:{middle.epsg}"})}
    for name, (key, standard_name, units) in _PLACES.items():
        about = {"standard_name": standard_name, "long_name": name, "units": units}
        variables |= _with_bounds(name, axes, getattr(middle, key), getattr(corner, key), about)
    return variables


def _with_bounds(
    name: str, axes: tuple[str, ...], values: FloatArray, nodes: FloatArray, about: Json
) -> Json:
    """Return a coordinate and its bounds: two ends, or four corners in the order of CF's §7.1."""
    if nodes.ndim == 1:
        bounds = (*axes, "side"), np.stack([nodes[:-1], nodes[1:]], axis=-1)
    else:
        corners = [nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]]
        bounds = (*axes, "corner"), np.stack(corners, axis=-1)
    about = about | {"bounds": f"{name}_bounds"}
    return {name: (axes, values, about), f"{name}_bounds": (*bounds, {})}


def described(name: str) -> dict[str, str]:
    """Return a variable's long name, and its units if the name implies them."""
    for suffix, units in _UNITS.items():
        if name.endswith(suffix):
            return {"long_name": name.removesuffix(suffix).replace("_", " "), "units": units}
    about = {"long_name": name.replace("_", " ")}
    for names, units in _GRID_UNITS.items():
        if re.fullmatch(names, name):
            return about | {"units": units}
    return about


def read(content: bytes) -> Found:
    import xarray  # Slow to import.

    try:
        file = xarray.load_dataset(io.BytesIO(content), engine="scipy", decode_cf=False)
        numeric = {name: v for name, v in file.variables.items() if v.dtype.kind in "fi"}
        arrays = {str(name): np.array(values, np.float64) for name, values in numeric.items()}
        for axis in "xyz":
            if (bounds := arrays.get(f"{axis}_bounds")) is not None:
                arrays[f"{axis}_edges_m"] = np.append(bounds[:, 0], bounds[-1, 1])
    except (LookupError, MemoryError, OverflowError, TypeError, ValueError, SyntaxError):
        raise damaged("NetCDF") from None
    place = {key.name: file.attrs.get(f"place_{key.name}") for key in fields(Frame)}
    return from_arrays("NetCDF", arrays, None if place["latitude"] is None else place)
