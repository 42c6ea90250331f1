"""A vertical slice of a 3-D model, along the straight line that is nearest to the sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.data.table import Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import model_with_air
from tellurix_engine.prose import count, length, listing

_SLIVER = 0.2
"""A column narrower than this share of the model's smallest cell joins its neighbour."""
_STEEPEST = 10.0
_CORRIDOR = 0.05
"""A site may lie this share of the line's length beside the slice, or else one cell."""


@dataclass(frozen=True)
class RigidTransform:
    """From a profile's x + iy to a 3-D model's: multiply by `turn`, then add `shift_m`."""

    turn: complex = 1
    shift_m: complex = 0

    def __call__(self, points_m: ComplexArray) -> ComplexArray:
        return self.turn * points_m + self.shift_m


def points_of(sites: Sequence[Site]) -> ComplexArray:
    return np.array([complex(site.x_m or 0.0, site.y_m or 0.0) for site in sites], np.complex128)


def line_through(sites: Sequence[Site]) -> tuple[float, float]:
    """Return a and b of the line x = a + b y that fits the sites of a profile."""
    if not sites:
        return 0.0, 0.0
    points = points_of(sites)
    x_m, y_m = points.real - points.real.mean(), points.imag - points.imag.mean()
    slope = float(x_m @ y_m / (y_m @ y_m)) if np.ptp(y_m) > 1e-3 else 0.0
    slope = slope if abs(slope) < _STEEPEST else 0.0
    return float(points.real.mean() - slope * points.imag.mean()), slope


def slice_of(
    volume: Model, transform: RigidTransform, sites: Sequence[Site], notes: list[str]
) -> Model:
    """Return the cells that the line crosses, with y as the profile has it."""
    x_at_zero_m, slope = line_through(sites)
    _refuse_array(volume, sites)
    start, step = complex(transform(np.array([x_at_zero_m + 0j]))[0]), transform.turn * (slope + 1j)
    low, high, crossings = -np.inf, np.inf, []
    x_edges_m, y_edges_m, z_edges_m = volume.mesh.edges_m
    for edges, at, rate in ((x_edges_m, start.real, step.real), (y_edges_m, start.imag, step.imag)):
        if abs(rate) > 1e-9:
            crossings.append((edges - at) / rate)
            low, high = max(low, crossings[-1].min()), min(high, crossings[-1].max())
        elif not edges[0] <= at <= edges[-1]:
            high = -np.inf
    if not low < high or any(not low <= (site.y_m or 0.0) <= high for site in sites):
        raise InputError(
            "The sites lie outside the 3-D model. Give it together with the data file of its "
            "inversion, which says where it is."
        )
    smallest_m = _SLIVER * _narrowest_m(volume)
    kept = [low]
    for y_m in np.sort(np.concatenate(crossings)):
        if kept[-1] + smallest_m < y_m < high - smallest_m:
            kept.append(y_m)
    mesh = Mesh(np.array([*kept, high]), z_edges_m)
    values = _columns(volume, start + step * mesh.y_centres_m)

    # A site beside the line may stand lower than the line's ground, and must not be buried.
    for site, own in zip(sites, _columns(volume, transform(points_of(sites))).T, strict=True):
        air = np.isnan(own) & (mesh.z_centres_m < site.z_m)
        values[air, np.searchsorted(mesh.y_edges_m[1:-1], site.y_m or 0.0)] = np.nan
    return model_with_air(mesh, values, notes)


def _refuse_array(volume: Model, sites: Sequence[Site]) -> None:
    """Refuse sites that lie too far beside the slice for it to represent them."""
    if not sites:
        return
    x_at_zero_m, slope = line_through(sites)
    points, stretch = points_of(sites), math.hypot(1, slope)
    offset_m = np.abs(points.real - x_at_zero_m - slope * points.imag) / stretch
    cell_m = _narrowest_m(volume)
    limit_m = max(cell_m, _CORRIDOR * stretch * np.ptp(points.imag))
    if (far := np.flatnonzero(offset_m > limit_m)).size:
        names = listing((sites[index].name for index in far[np.argsort(-offset_m[far])]), 4)
        raise InputError(
            f"A slice of the 3-D model follows one line, but {len(far)} of "
            f"{count(len(sites), 'site')} lie more than {length(limit_m)} beside it, and up to "
            f"{length(offset_m.max())}: {names}. Take the model whole, or give it the sites of "
            "one line: drag the line on the Data page and choose that dataset, or set line_ends "
            "and corridor_width_m. For `forward`, write them out with `convert` first."
        )


def _narrowest_m(volume: Model) -> float:
    return min(float(np.diff(edges_m).min()) for edges_m in volume.mesh.edges_m[:2])


def _columns(volume: Model, points_m: ComplexArray) -> FloatArray:
    y, x = volume.mesh.columns_at(np.column_stack([points_m.real, points_m.imag]))
    return volume.resistivity_ohm_m[:, y, x]
