"""Whether a model or a table is the one that was written to files and read back."""

import hashlib
from dataclasses import astuple

import numpy as np

from engine.conventions import AnyArray
from engine.data.table import DataTable
from engine.earth.model import Model
from engine.earth.volume import VolumeModel

_ROUNDING = 1e-7
"""What writing numbers to files and reading them back may change, with room to spare."""


def same_model(ours: Model, theirs: Model) -> bool:
    return type(ours) is type(theirs) and all(map(same_numbers, _arrays(ours), _arrays(theirs)))


def same_measurements(ours: DataTable, theirs: DataTable) -> bool:
    """Whether the rows agree in period, value and error. The sites are not compared."""
    return all(
        same_numbers(getattr(ours, column), getattr(theirs, column))
        for column in ("period_s", "value", "error")
    )


def fingerprint(data: DataTable) -> str:
    """Return a hash of the sites and rows, whatever their order and the last bits of a number."""
    places = np.array([astuple(site)[1:] for site in data.sites], np.float64)[data.site]
    columns = data.period_s, data.value.real, data.value.imag, data.error, data.rotation_deg
    with np.errstate(over="ignore"):
        numbers = np.nan_to_num(np.column_stack([*columns, places]).astype("<f4"), nan=-1) + 0
    rows = zip(data.site_name, data.component, numbers, strict=True)
    lines = sorted(f"{site} {part} ".encode() + row.tobytes() for site, part, row in rows)
    return hashlib.sha256(b"".join(lines)).hexdigest()


def same_numbers(ours: AnyArray, theirs: AnyArray) -> bool:
    return ours.shape == theirs.shape and np.allclose(ours, theirs, _ROUNDING, 0, equal_nan=True)


def _arrays(model: Model) -> list[AnyArray]:
    own = [np.exp(model.six), model.mesh.y_edges_m, model.mesh.z_edges_m]
    if isinstance(model, VolumeModel):
        own += [model.x_edges_m, model.background.thickness_m, model.background.resistivity_ohm_m]
    return own
