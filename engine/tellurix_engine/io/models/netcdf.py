"""A section or a volume as classic NetCDF, with coordinates and cell bounds as in CF 1.8."""

import io
from dataclasses import fields

import numpy as np

from tellurix_engine import __version__
from tellurix_engine.conventions import Json
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import centres
from tellurix_engine.io.models.fields import background_fields, damaged, from_arrays
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.georeferenced import Sheet


def recognises(content: bytes) -> bool:
    return content.startswith((b"CDF\x01", b"CDF\x02"))


def write(sheet: Sheet) -> bytes:
    """Write each field on (z, y) or (z, y, x), with latitude, longitude and UTM if known."""
    import xarray  # Slow to import, and so is pyproj.
    from pyproj import CRS

    mesh, at = sheet.model.mesh, sheet.map_positions(centres)
    axes = tuple(reversed(mesh.edges_by_axis))
    variables: Json = {}
    for axis, edges_m in mesh.edges_by_axis.items():
        about = {"positive": "down"} if axis == "z" else {"long_name": "distance"}
        variables[axis] = axis, centres(edges_m), {"units": "m", "bounds": f"{axis}_bounds"} | about
        variables[f"{axis}_bounds"] = (axis, "side"), np.column_stack([edges_m[:-1], edges_m[1:]])
    variables["elevation"] = "z", sheet.datum_m - mesh.z_centres_m, {"units": "m", "positive": "up"}
    for name, values in background_fields(sheet.model).items():
        variables[name] = "layer", values, {"units": "ohm m" if name.endswith("ohm_m") else "m"}
    placed = {"coordinates": "elevation"}
    if at.epsg:
        utm = {"units": "m", "crs": f"EPSG:{at.epsg}"}
        for name, position, standard_name, about in (
            ("latitude", at.latitude, "latitude", {"units": "degrees_north"}),
            ("longitude", at.longitude, "longitude", {"units": "degrees_east"}),
            ("easting", at.east_m, "projection_x_coordinate", utm),
            ("northing", at.north_m, "projection_y_coordinate", utm),
        ):
            variables[name] = axes[1:], position, about | {"standard_name": standard_name}
            placed["coordinates"] += f" {name}"
        # The older form of WKT is ASCII, as this format needs.
        variables["crs"] = (), np.int32(0), CRS.from_epsg(at.epsg).to_cf("WKT1_GDAL")
        placed["grid_mapping"] = "crs"
    for name, values in sheet.fields.items():
        units = {"units": "ohm m"} if name.endswith("ohm_m") else {}
        variables[name] = axes, values, placed | units
    header: Json = {f"place_{key}": float(value) for key, value in sheet.place.items()}
    header |= {"title": f"Tellurix {sheet.model.kind}", "Conventions": "CF-1.8"}
    dataset = xarray.Dataset(variables, attrs=header | {"source": f"Tellurix {__version__}"})
    unfilled = {name: {"_FillValue": None} for name in variables}
    return bytes(dataset.to_netcdf(engine="scipy", encoding=unfilled))


def read(content: bytes) -> Found:
    import xarray  # Slow to import.

    try:
        dataset = xarray.load_dataset(io.BytesIO(content), engine="scipy", decode_cf=False)
        numeric = {name: v for name, v in dataset.variables.items() if v.dtype.kind in "fi"}
        arrays = {str(name): np.array(values, np.float64) for name, values in numeric.items()}
        for axis in "xyz":
            if (bounds := arrays.get(f"{axis}_bounds")) is not None:
                arrays[f"{axis}_edges_m"] = np.append(bounds[:, 0], bounds[-1, 1])
    except (LookupError, MemoryError, OverflowError, TypeError, ValueError, SyntaxError):
        raise damaged("NetCDF") from None
    place = {key.name: dataset.attrs.get(f"place_{key.name}") for key in fields(Frame)}
    return from_arrays("NetCDF", arrays, None if place["latitude"] is None else place)
