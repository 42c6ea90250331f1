"""Regions of a section: boxes and polygons, and the cells whose centres they hold."""

from typing import Annotated, Any

import numpy as np
from pydantic import (
    Field,
    FiniteFloat,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from engine.conventions import BoolArray, FloatArray

MAX_CORNERS = 1000
_Box = tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
_Polygon = Annotated[
    list[tuple[FiniteFloat, FiniteFloat]], Field(min_length=3, max_length=MAX_CORNERS)
]


def _validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError(
            "a region is a box [y0, y1, z0, z1] or a polygon [[y, z], ...] with 3 to "
            f"{MAX_CORNERS} corners, in metres"
        ) from None


Region = Annotated[_Box | _Polygon, WrapValidator(_validate)]
"""A box [y0, y1, z0, z1] or a polygon [[y, z], ...], in metres."""


def corners(region: Region) -> FloatArray:
    """Return the outline as [corner][y, z]."""
    given = np.asarray(region, dtype=np.float64)
    if given.ndim == 2:
        return given
    y0, y1, z0, z1 = given
    return np.array([[y0, z0], [y1, z0], [y1, z1], [y0, z1]])


def contains(region: Region, points_m: FloatArray) -> BoolArray:
    """Mark the points [point][y, z] inside the region, by the even-odd rule."""
    y, z = points_m.T
    outline = corners(region)
    inside = np.zeros(len(points_m), dtype=np.bool_)
    for (ya, za), (yb, zb) in zip(outline, np.roll(outline, 1, axis=0), strict=True):
        if za != zb:
            inside ^= ((za > z) != (zb > z)) & (y < ya + (z - za) * (yb - ya) / (zb - za))
    return inside
