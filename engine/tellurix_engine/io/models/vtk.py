"""A section or a volume for ParaView: a structured grid in VTK's legacy format."""

import re
from dataclasses import fields

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.data.table import Frame
from tellurix_engine.io.models.fields import (
    BACKGROUND_FIELDS,
    RESISTIVITY,
    TENSOR_FIELDS,
    background_fields,
    damaged,
    from_arrays,
)
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.georeferenced import Sheet

_SIGNATURE = b"# vtk DataFile Version"
_READ = (
    "x_edges_m",
    "y_edges_m",
    "z_edges_m",
    "place",
    RESISTIVITY,
    *BACKGROUND_FIELDS,
    *TENSOR_FIELDS,
)


def recognises(content: bytes) -> bool:
    return content.startswith(_SIGNATURE)


def write(sheet: Sheet) -> bytes:
    """Points are east, north and up. It is binary, as VTK cannot read the NaN of air from text."""
    model, at = sheet.model, sheet.map_positions(lambda edges_m: edges_m)
    up_m = (sheet.datum_m - model.mesh.z_edges_m).reshape(-1, *[1] * at.east_m.ndim)
    points = np.stack(np.broadcast_arrays(at.east_m, at.north_m, up_m), axis=-1)
    own = {f"{axis}_edges_m": edges_m for axis, edges_m in model.mesh.edges_by_axis.items()}
    own |= background_fields(model)
    if sheet.place:
        own["place"] = np.array(list(sheet.place.values()))
    axes = f"EPSG:{at.epsg}" if at.epsg else "the model's y and x"
    title = f"Tellurix {model.kind}, in metres: {axes}, and elevation"
    return b"".join(
        [
            _SIGNATURE + f" 3.0\n{title}\nBINARY\nDATASET STRUCTURED_GRID\n".encode(),
            _arrays("mesh", own),
            # A section is one point thick.
            "DIMENSIONS {} {} {}\n".format(*map(len, model.mesh.edges_m), 1).encode(),
            _block(f"POINTS {points.size // 3} double", points),
            f"CELL_DATA {model.resistivity_ohm_m.size}\n".encode(),
            _arrays("cells", dict(sheet.fields)),
        ]
    )


def _arrays(title: str, arrays: dict[str, FloatArray]) -> bytes:
    blocks = (_block(f"{name} 1 {values.size} double", values) for name, values in arrays.items())
    return f"FIELD {title} {len(arrays)}\n".encode() + b"".join(blocks)


def _block(heading: str, values: AnyArray) -> bytes:
    return heading.encode() + b"\n" + values.astype(">f8").tobytes() + b"\n"


def read(content: bytes) -> Found:
    arrays = {}
    for name in _READ:
        if found := re.search(rf"\n{name} 1 (\d{{1,9}}) double\n".encode(), content):
            try:
                arrays[name] = np.frombuffer(content, ">f8", int(found[1]), found.end()).astype(
                    float
                )
            except ValueError:
                raise damaged("VTK") from None
    place = dict(zip((key.name for key in fields(Frame)), arrays.get("place", ()), strict=False))
    return from_arrays("VTK", arrays, place or None)
