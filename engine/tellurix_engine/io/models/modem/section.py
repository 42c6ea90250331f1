"""ModEM's 2-D model file, which is in Mackie's 2-D format."""

from dataclasses import asdict

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.table import Site
from tellurix_engine.earth.mesh import Mesh, refuse_too_many
from tellurix_engine.io.checks.endings import check_last_number
from tellurix_engine.io.models.found import MODEM_2D, Found, edges_of, model_with_air
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import frame_from_json
from tellurix_engine.io.models.modem import syntax
from tellurix_engine.io.syntax.numbers import read_numbers

_AIR_OHM_M = 1e12
_PER_LINE = 10


def read(header: syntax.Header, ours: Json) -> Found:
    columns, layers = header.sizes
    refuse_too_many((layers, columns))
    notes: list[str] = []
    numbers = read_numbers(header.body, header.line, notes)
    check_last_number(header.body, notes)
    cells, widths = columns * layers, columns + layers
    # One number stands between the widths and the values, and means nothing to ModEM.
    syntax.check_count(numbers, widths + 1 + cells, (0,), header.sizes)
    values = syntax.resistivities(numbers[widths + 1 :], header.scale).reshape(layers, columns)
    try:
        y_m, z_m = float(ours.get("y_m", 0.0)), float(ours.get("z_m", 0.0))
        sites = tuple(Site(name, 0.0, float(y)) for name, y in ours.get("sites", {}).items())
        if not np.isfinite([y_m, z_m, *(site.y_m or 0.0 for site in sites)]).all():
            raise ValueError
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise syntax.damaged_comment() from None
    mesh = Mesh(edges_of(numbers[:columns], y_m, "y"), edges_of(numbers[columns:widths], z_m, "z"))
    model = model_with_air(mesh, values, notes, frame_from_json(ours.get("place")))
    return Found(
        model, MODEM_2D, sites=sites, has_origin=bool(ours), is_ours=bool(ours), notes=tuple(notes)
    )


def write(sheet: Sheet) -> bytes:
    """Write the sheet's first field. The format has no origin, so our comment keeps it."""
    mesh, frame = sheet.model.mesh, sheet.model.frame
    scale, values = syntax.scaled(*next(iter(sheet.fields.items())), _AIR_OHM_M)
    ours = {
        "y_m": mesh.y_edges_m[0],
        "z_m": mesh.z_edges_m[0],
        "place": frame and asdict(frame),
        "sites": {site.name: site.y_m for site in sheet.sites},
    }
    lines = [f"{mesh.shape[1]} {mesh.shape[0]} {scale}"]
    lines += [*_lines(np.diff(mesh.y_edges_m)), *_lines(np.diff(mesh.z_edges_m)), "0"]
    for layer in values:
        lines += _lines(layer)
    return "\n".join([*lines, syntax.our_comment(ours), ""]).encode()


def _lines(values: FloatArray) -> list[str]:
    return [syntax.row(part) for part in np.split(values, range(_PER_LINE, len(values), _PER_LINE))]
