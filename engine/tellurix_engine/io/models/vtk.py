"""A section as a curtain for ParaView: a structured grid in VTK's legacy format."""

import re
from dataclasses import fields
from functools import partial

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import Found, section_of
from tellurix_engine.io.models.georeferenced import RESISTIVITY, Sheet
from tellurix_engine.io.models.model_file import frame_from_json
from tellurix_engine.io.models.tensor_fields import TENSOR_FIELDS, with_tensors

_SIGNATURE = b"# vtk DataFile Version"


def recognises(content: bytes) -> bool:
    return content.startswith(_SIGNATURE)


def write(sheet: Sheet) -> bytes:
    """Points are east, north and up. It is binary, as VTK cannot read the NaN of air from text."""
    mesh = sheet.model.mesh
    trace = sheet.trace(mesh.y_edges_m)
    up_m = sheet.datum_m - mesh.z_edges_m[:, None]
    points = np.stack(np.broadcast_arrays(trace.east_m, trace.north_m, up_m), axis=-1)
    own = {"y_edges_m": mesh.y_edges_m, "z_edges_m": mesh.z_edges_m}
    if sheet.place:
        own["place"] = np.array(list(sheet.place.values()))
    axes = f"EPSG:{trace.epsg}" if trace.epsg else "the profile's y and x"
    title = f"Tellurix section, in metres: {axes}, and elevation"
    return structured_grid(title, own, points[None], sheet)


def structured_grid(
    title: str, own: dict[str, FloatArray], points: FloatArray, sheet: Sheet
) -> bytes:
    """`points` are [k][j][i][east, north, up], and `own` what Tellurix needs to read it back."""
    return b"".join(
        [
            _SIGNATURE + f" 3.0\n{title}\n".encode(),
            b"BINARY\nDATASET STRUCTURED_GRID\n",
            _arrays("mesh", own),
            "DIMENSIONS {} {} {}\n".format(*points.shape[2::-1]).encode(),
            _block(f"POINTS {points.size // 3} double", points),
            f"CELL_DATA {sheet.model.resistivity_ohm_m.size}\n".encode(),
            _arrays("cells", dict(sheet.fields)),
        ]
    )


def _arrays(title: str, arrays: dict[str, FloatArray]) -> bytes:
    blocks = (_block(f"{name} 1 {values.size} double", values) for name, values in arrays.items())
    return f"FIELD {title} {len(arrays)}\n".encode() + b"".join(blocks)


def _block(heading: str, values: AnyArray) -> bytes:
    return heading.encode() + b"\n" + values.astype(">f8").tobytes() + b"\n"


def array_in(content: bytes, name: str) -> FloatArray | None:
    """Return a named array, if it is there. One that is cut short raises `ValueError`."""
    if not (found := re.search(rf"\n{name} 1 (\d{{1,9}}) double\n".encode(), content)):
        return None
    return np.frombuffer(content, ">f8", int(found[1]), found.end()).astype(np.float64)


def read(content: bytes) -> Found:
    array = partial(array_in, content)
    try:
        y_m, z_m, values, place = map(array, ("y_edges_m", "z_edges_m", RESISTIVITY, "place"))
        tensors = {name: array(name) for name in TENSOR_FIELDS}
        if y_m is None or z_m is None or values is None:
            raise ValueError
        values = values.reshape(len(z_m) - 1, len(y_m) - 1)
    except ValueError:
        raise InputError(
            "It is a VTK file, but cut short, or not one that Tellurix wrote. Copy it again, or "
            "give a table of distance, depth and Ωm."
        ) from None
    names = [field.name for field in fields(Frame)]
    frame = None if place is None else frame_from_json(dict(zip(names, place, strict=False)))
    notes: list[str] = []
    model = with_tensors(section_of(Mesh(y_m, z_m), values, notes, frame), tensors.get)
    return Found(model, "VTK", is_ours=True, notes=tuple(notes))
