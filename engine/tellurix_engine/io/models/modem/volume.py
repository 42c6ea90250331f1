"""What the two formats of a 3-D model hold alike: widths, a corner, a rotation and air."""

from dataclasses import asdict

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import MODEM_3D, Found, edges_of, model_with_air
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import frame_from_json
from tellurix_engine.io.models.modem import syntax

_AIR_OHM_M = 1e17


def found_volume(
    widths_m: list[FloatArray],
    resistivity_ohm_m: FloatArray,
    corner_m: FloatArray,
    rotation_deg: float,
    ours: Json,
    notes: list[str],
) -> Found:
    """Build the model. `corner_m` is its least x, y and z, and its values are [z][y][x]."""
    if not (np.abs(corner_m) < 1e10).all():
        raise InputError("The origin after the last layer is not three numbers. Correct it.")
    if not abs(rotation_deg) <= 720:
        raise InputError(f"The rotation after the origin is {rotation_deg:g}. Give it in degrees.")
    axes = zip(widths_m, corner_m.tolist(), "xyz", strict=True)
    mesh = Mesh.of({axis: edges_of(widths, start, axis) for widths, start, axis in axes})
    model = model_with_air(mesh, resistivity_ohm_m, notes, frame_from_json(ours.get("place")))
    return Found(model, MODEM_3D, rotation_deg=rotation_deg, is_ours=bool(ours), notes=tuple(notes))


def first_field(sheet: Sheet) -> tuple[str, FloatArray]:
    """Return the scale and the numbers to write, as [z][y][x]."""
    return syntax.scaled(*next(iter(sheet.fields.items())), _AIR_OHM_M)


def width_lines(sheet: Sheet) -> list[str]:
    return [syntax.row(np.diff(edges_m)) for edges_m in sheet.model.mesh.edges_m]


def place_lines(sheet: Sheet, unit_m: float) -> list[str]:
    """Return the lines of the corner and the rotation."""
    corner_m = np.array([edges_m[0] for edges_m in sheet.model.mesh.edges_m])
    return [syntax.row(corner_m / unit_m), f"{sheet.azimuth_deg:.10f}"]


def comment(sheet: Sheet) -> str:
    frame = sheet.model.frame
    return syntax.our_comment({"place": frame and asdict(frame)})
