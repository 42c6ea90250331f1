"""A volume's columns on a grid that runs east and north, for the formats that cannot be turned."""

import math

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.prose import length


class Resampler:
    """Gives each cell of a map's grid the value of the model's column under its centre."""

    def __init__(self, sheet: Sheet, east_m: FloatArray, north_m: FloatArray) -> None:
        x_m, y_m = sheet.map.to_model(*np.meshgrid(east_m, north_m))
        mesh = sheet.model.mesh
        self._is_inside = np.ones(x_m.shape, np.bool_)
        for edges_m, at_m in zip(mesh.edges_m, (x_m, y_m), strict=False):
            self._is_inside &= (at_m >= edges_m[0]) & (at_m <= edges_m[-1])
        self._columns = mesh.columns_at(np.column_stack([x_m.ravel(), y_m.ravel()]))

    def __call__(self, layer: FloatArray) -> FloatArray:
        """Turn [y][x] into [north][east], with NaN outside the mesh."""
        values = layer[self._columns].reshape(self._is_inside.shape)
        return np.where(self._is_inside, values, np.nan)


def core_grid(
    sheet: Sheet, per_cell: int, usual_count: int, most_count: int
) -> tuple[FloatArray, FloatArray]:
    """Return the equally spaced eastings and northings of edges that cover the mesh's core.

    By default the narrowest cell has at least `per_cell` steps, unless that makes more than about
    `usual_count` squares. A width that the user gives may make `most_count`.
    """
    core_m = sheet.core_edges_m()
    east_m, north_m = sheet.map.to_map(*np.meshgrid(*core_m))
    area_m2 = float(np.ptp(east_m) * np.ptp(north_m))
    narrowest_m = min(float(np.diff(edges_m).min()) for edges_m in core_m)
    step_m = sheet.settings.pixel_m or rounded(
        max(narrowest_m / per_cell, math.sqrt(area_m2 / usual_count))
    )
    ends = [
        (math.floor(at.min() / step_m), math.ceil(at.max() / step_m)) for at in (east_m, north_m)
    ]
    counts = [last - first for first, last in ends]
    if sheet.settings.pixel_m and math.prod(counts) > most_count:
        raise InputError(
            f"Setting pixel_m makes {counts[0]:,} × {counts[1]:,} squares, which is too many. "
            f"Give {length(1.05 * math.sqrt(area_m2 / most_count))} or more."
        )
    east_edges_m, north_edges_m = (step_m * np.arange(a, b + 1.0) for a, b in ends)
    return east_edges_m, north_edges_m


def rounded(length_m: float) -> float:
    """Round down to 1, 2, 2.5 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(length_m * 1.001))
    return power * max(each for each in (1, 2, 2.5, 5) if each * power <= length_m * 1.002)
