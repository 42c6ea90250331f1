"""Regions and lines in a model: the cells that a region holds, and the links that a line cuts."""

import math
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import (
    Field,
    FiniteFloat,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from tellurix_engine.conventions import BoolArray, FloatArray

MAX_CORNERS = 1000
_EVERYWHERE_M = 1e7
EVERYWHERE = (-_EVERYWHERE_M, _EVERYWHERE_M, -_EVERYWHERE_M, _EVERYWHERE_M)
_ROUNDING_M = 1e-7
"""A tenth of the smallest cell that a mesh may have."""
_Box = tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
_Block = tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
_Polygon = Annotated[
    list[tuple[FiniteFloat, FiniteFloat]], Field(min_length=3, max_length=MAX_CORNERS)
]


def _validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2:
        value = [-_EVERYWHERE_M, _EVERYWHERE_M, *value]
    try:
        return handler(value)
    except ValidationError:
        raise ValueError(
            "a region is a box [y0, y1, z0, z1], depths [z0, z1], or a polygon [[y, z], ...] "
            f"with 3 to {MAX_CORNERS} corners, in metres; in 3-D also [x0, x1, y0, y1, z0, z1]"
        ) from None


Region = Annotated[_Box | _Polygon | _Block, WrapValidator(_validate)]
"""A box [y0, y1, z0, z1] or a polygon [[y, z], ...], in metres. [z0, z1] is a box of any y.

In a volume these run along all of x, and [x0, x1, y0, y1, z0, z1] has ends. A section ignores them.
"""


Line = Annotated[list[tuple[FiniteFloat, FiniteFloat]], Field(min_length=2, max_length=1000)]
"""Points [[y, z], ...] in metres."""


def corners(region: Region) -> FloatArray:
    """Return the outline as [corner][y, z]."""
    given = np.asarray(region, dtype=np.float64)
    if given.ndim == 2:
        return given
    y0, y1, z0, z1 = given[-4:]
    return np.array([[y0, z0], [y1, z0], [y1, z1], [y0, z1]])


def extent(region: Region) -> dict[str, list[float]]:
    """Return the least and the greatest y and z of a region, and x if it has ends."""
    outline = np.sort(corners(region), axis=0)[[0, -1]]
    ends = {"x": np.sort(region[:2]).tolist()} if np.shape(region) == (6,) else {}
    return ends | dict(zip("yz", outline.T.tolist(), strict=True))


def contains(region: Region, points_m: FloatArray) -> BoolArray:
    """Mark the points [...][(x,) y, z] inside the region, by the even-odd rule, or on its edge.

    Sites stand on cell centres, so a box drawn from one site to another has centres on both sides.
    """
    y, z = points_m[..., -2], points_m[..., -1]
    outline = corners(region)
    inside, on_outline = np.zeros((2, *y.shape), dtype=np.bool_)
    for (ya, za), (yb, zb) in zip(outline, np.roll(outline, 1, axis=0), strict=True):
        if za != zb:
            inside ^= ((za > z) != (zb > z)) & (y < ya + (z - za) * (yb - ya) / (zb - za))
        if length := math.hypot(yb - ya, zb - za):
            dy, dz = (yb - ya) / length, (zb - za) / length
            along = np.clip((y - ya) * dy + (z - za) * dz, 0, length)
            on_outline |= np.hypot(y - ya - along * dy, z - za - along * dz) < _ROUNDING_M
    inside |= on_outline
    if points_m.shape[-1] == 3:
        x, (low, high) = points_m[..., 0], extent(region).get("x", (-np.inf, np.inf))
        inside &= (x > low - _ROUNDING_M) & (x < high + _ROUNDING_M)
    return np.asarray(inside)


def crossed(line: Line, links_m: FloatArray) -> BoolArray:
    """Mark the links [link][end][y, z] that the line crosses. An end on the line is on one side."""
    points, ends = np.asarray(line) @ [1, 1j], links_m @ np.array([1, 1j])
    cut = np.zeros(len(links_m), dtype=np.bool_)
    for a, b in pairwise(points):
        side = ((ends - a) * np.conj(b - a)).imag > 0
        along = ((np.array([a, b]) - ends[:, :1]) * np.conj(np.diff(ends))).imag
        cut |= (side[:, 0] != side[:, 1]) & (along[:, 0] * along[:, 1] <= 0)
    return cut
