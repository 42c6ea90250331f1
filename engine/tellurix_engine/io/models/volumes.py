"""A 3-D model and its grids as NetCDF, VTK or a table. The first two are read back too."""

import io
import math
from collections.abc import Callable
from dataclasses import fields

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh, centres
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models import netcdf, vtk
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.georeferenced import RESISTIVITY, Sheet, Trace
from tellurix_engine.io.models.model_file import frame_from_json

_TITLE = "Tellurix volume"
_DEPTHS, _LEVELS = "background_top_m", "background_resistivity_ohm_m"
_PLACE = [field.name for field in fields(Frame)]
_HEAD_BYTES = 2000


def is_netcdf(content: bytes) -> bool:
    return netcdf.recognises(content) and _TITLE.encode() in content[:_HEAD_BYTES]


def is_vtk(content: bytes) -> bool:
    return vtk.recognises(content) and _TITLE.encode() in content[:100]


def write_netcdf(sheet: Sheet) -> bytes:
    """Write the fields as (z, y, x), with the coordinates and bounds of the CF conventions."""
    model, writer = sheet.model, netcdf.Writer(sheet, title=_TITLE)
    x_m, y_m, _ = model.mesh.edges_m
    writer.add_axis("x", x_m)
    writer.add_axis("y", y_m)
    for (name, values), units in zip(_background(model).items(), ("m", "ohm m"), strict=False):
        writer.add(name, ("layer",), values, units=units)
    return writer.finish(_plan(sheet, centres(x_m), centres(y_m)), ("y", "x"))


def read_netcdf(content: bytes) -> Found:
    from scipy.io import netcdf_file

    def parts() -> tuple[dict[str, FloatArray], Json | None]:
        with netcdf_file(io.BytesIO(content), mmap=False) as file:
            arrays = {name: np.array(v.data, np.float64) for name, v in file.variables.items()}
            place = {key: getattr(file, f"place_{key}", None) for key in _PLACE}
        for axis in "xyz":
            bounds = arrays[f"{axis}_bounds"]
            arrays[f"{axis}_edges_m"] = np.append(bounds[:, 0], bounds[-1, 1])
        return arrays, None if place["latitude"] is None else place

    return _found("NetCDF", parts)


def write_vtk(sheet: Sheet) -> bytes:
    """Write a structured grid whose points are east, north and up."""
    model = sheet.model
    x_m, y_m, z_m = model.mesh.edges_m
    plan, up_m = _plan(sheet, x_m, y_m), sheet.datum_m - z_m[:, None, None]
    points = np.stack(np.broadcast_arrays(plan.east_m, plan.north_m, up_m), axis=-1)
    own = {"x_edges_m": x_m, "y_edges_m": y_m, "z_edges_m": z_m, **_background(model)}
    if sheet.place:
        own["place"] = np.array(list(sheet.place.values()))
    axes = f"EPSG:{plan.epsg}" if plan.epsg else "the model's y and x"
    return vtk.structured_grid(f"{_TITLE}, in metres: {axes}, and elevation", own, points, sheet)


def read_vtk(content: bytes) -> Found:
    def parts() -> tuple[dict[str, FloatArray], Json | None]:
        names = ("x_edges_m", "y_edges_m", "z_edges_m", _DEPTHS, _LEVELS, RESISTIVITY, "place")
        arrays = {n: found for n in names if (found := vtk.array_in(content, n)) is not None}
        place = dict(zip(_PLACE, arrays["place"], strict=True)) if "place" in arrays else None
        return arrays, place

    return _found("VTK", parts)


def write_table(sheet: Sheet) -> bytes:
    """Write a row for each cell: its centre, its edges, and its place on the globe if known."""
    model = sheet.model
    along = [
        edges.reshape(-1, *[1] * axis) for axis, edges in enumerate(model.mesh.edges_m)
    ]  # So that each broadcasts over [z][y][x].
    columns: Json = {f"{axis}_m": centres(edges) for axis, edges in zip("xyz", along, strict=True)}
    columns |= sheet.fields
    for axis, edges in zip("xyz", along, strict=True):
        columns |= {f"{axis}_from_m": edges[:-1], f"{axis}_to_m": edges[1:]}
    if model.frame:
        plan = _plan(sheet, columns["x_m"], columns["y_m"].ravel())
        columns |= {"easting_m": plan.east_m, "northing_m": plan.north_m, "epsg": plan.epsg}
        columns |= {"elevation_m": sheet.datum_m - columns["z_m"]}
        columns |= {"latitude": plan.latitude, "longitude": plan.longitude}
    shape = model.resistivity_ohm_m.shape
    cells = (np.broadcast_to(np.asarray(c, float), shape).ravel() for c in columns.values())
    words = ([f"{v:.13g}" if math.isfinite(v) else "" for v in c.tolist()] for c in cells)
    return "".join(",".join(row) + "\n" for row in (columns, *zip(*words, strict=True))).encode()


def _plan(sheet: Sheet, x_m: FloatArray, y_m: FloatArray) -> Trace:
    """Return where the points of a grid lie, as [y][x]."""
    return sheet.located(*np.meshgrid(x_m, y_m))


def _background(model: Model) -> dict[str, FloatArray]:
    if not (layers := model.background):
        return {}
    return {_DEPTHS: layers.mesh.z_edges_m[:-1], _LEVELS: layers.resistivity_ohm_m[:, 0]}


def _found(program: str, parts: Callable[[], tuple[dict[str, FloatArray], Json | None]]) -> Found:
    try:
        arrays, place = parts()
        x_m, y_m, z_m = (arrays[f"{axis}_edges_m"] for axis in "xyz")
        values = arrays[RESISTIVITY].reshape(len(z_m) - 1, len(y_m) - 1, len(x_m) - 1)
        layers = (np.diff(arrays[_DEPTHS]), arrays[_LEVELS]) if _DEPTHS in arrays else None
    except (LookupError, MemoryError, OverflowError, TypeError, ValueError, SyntaxError):
        raise InputError(
            f"It is a 3-D {program} file of Tellurix's, but damaged or without {RESISTIVITY}. "
            "Copy it again, or export the model itself and not one of its grids."
        ) from None
    frame, background = frame_from_json(place), Model.layered(*layers) if layers else None
    model = Model(Mesh(y_m, z_m, x_m), values, frame, background=background)
    return Found(model, program, is_ours=True)
