"""Compares models and data tables, allowing for the rounding of text files."""

import hashlib
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from tellurix_engine.conventions import AnyArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model

_ROUNDING = 1e-7
"""The relative tolerance for numbers that were written to a file and read back."""
_REBUILT_RTOL, _REBUILT_ATOL = 1e-4, 1e-12
"""The relative and absolute tolerances for values of a profile that was built again."""


def same_model(ours: Model, theirs: Model) -> bool:
    mine, other = _arrays(ours), _arrays(theirs)
    return len(mine) == len(other) and all(map(same_numbers, mine, other))


def same_measurements(ours: DataTable, theirs: DataTable) -> bool:
    """Whether the rows agree in period, value and error. The sites are not compared."""
    return all(
        same_numbers(getattr(ours, column), getattr(theirs, column))
        for column in ("period_s", "value", "error")
    )


def is_among(part: DataTable, whole: DataTable) -> bool:
    """Whether each row of `part` is in `whole`, with its value. The errors are not compared."""
    values: dict[tuple[object, ...], list[complex]] = {}
    for key, value in zip(_keys(whole), whole.value, strict=True):
        values.setdefault(key, []).append(value)
    return all(
        any(
            abs(value - other) <= _REBUILT_RTOL * abs(value) + _REBUILT_ATOL
            for other in values.get(key, ())
        )
        for key, value in zip(_keys(part), part.value, strict=True)
    )


def _keys(data: DataTable) -> Iterator[tuple[object, ...]]:
    return zip(data.site_name, data.component, data.period_s.astype(np.float32), strict=True)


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
    around = _arrays(model.background) if model.background else []
    domains = [model.domains.number, np.array(model.domains.links)] if model.domains else []
    return [np.exp(model.six), *model.mesh.edges_m, *around, *domains]
