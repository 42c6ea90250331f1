"""Regions and lines in a model: the cells that a region holds, and the links that a line cuts."""

import json
import math
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import (
    Field,
    FiniteFloat,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.errors import InputError

MAX_CORNERS, MAX_BOXES = 1000, 50_000
_BOXES_AT_ONCE = 512
_EVERYWHERE_M = 1e7
EVERYWHERE = (-_EVERYWHERE_M, _EVERYWHERE_M, -_EVERYWHERE_M, _EVERYWHERE_M)
_ROUNDING_M = 1e-7
"""A tenth of the smallest cell that a mesh may have."""
_Box = tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
_Block = tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
_Polygon = Annotated[
    list[tuple[FiniteFloat, FiniteFloat]], Field(min_length=3, max_length=MAX_CORNERS)
]
_PARTS: dict[str, tuple[Any, str]] = {
    "polygon": (_Polygon, f"3 to {MAX_CORNERS} corners [[x, y], ...] on the map"),
    "depths": (tuple[FiniteFloat, FiniteFloat], "a top and a bottom [z0, z1]"),
    "boxes": (
        Annotated[list[_Block], Field(min_length=1, max_length=MAX_BOXES)],
        f"1 to {MAX_BOXES:,} boxes [[x0, x1, y0, y1, z0, z1], ...]",
    ),
    "body": (
        Annotated[list[FiniteFloat], Field(min_length=2, max_length=3)],
        "a point [x, y, z], or [y, z] in a section",
    ),
}
"""For each key of a region that is an object: the type of its value, and that in words."""
REGION_HELP = (
    "A region is a box [y0, y1, z0, z1] or a polygon [[y, z], ...], in metres. In 3-D it is a box "
    '[x0, x1, y0, y1, z0, z1], {"polygon": [[x, y], ...], "depths": [z0, z1]} or {"boxes": [...]}. '
    '{"body": [y, z]} or {"body": [x, y, z]} picks the body at a point.'
)
"""For the help of every appraisal's setting that takes a region."""
_FORMS = (
    "a region is a box [y0, y1, z0, z1], depths [z0, z1], or a polygon [[y, z], ...] "
    f'with 3 to {MAX_CORNERS} corners, or the body at a point, {{"body": [y, z]}}, in metres; in '
    '3-D also [x0, x1, y0, y1, z0, z1], {"polygon": [[x, y], ...], "depths": [z0, z1]}, '
    '{"boxes": [[x0, x1, y0, y1, z0, z1], ...]} or {"body": [x, y, z]}'
)


def _validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict):
        if set(value) not in ({"polygon", "depths"}, {"boxes"}, {"body"}):
            raise ValueError(_FORMS)
        return {key: _part(key, part) for key, part in value.items()}
    if isinstance(value, list | tuple) and len(value) == 2:
        value = [-_EVERYWHERE_M, _EVERYWHERE_M, *value]
    try:
        return handler(value)
    except ValidationError:
        raise ValueError(_FORMS) from None


def _part(key: str, value: Any) -> Any:
    kind, words = _PARTS[key]
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError:
        raise ValueError(f'a region\'s "{key}" must be {words}, in metres') from None


Region = Annotated[_Box | _Polygon | _Block | dict[str, Any], WrapValidator(_validate)]
"""A box [y0, y1, z0, z1] or a polygon [[y, z], ...], in metres. [z0, z1] is a box of any y.

In a volume these run along all of x, and [x0, x1, y0, y1, z0, z1] has ends. A section ignores them.
Only a volume takes {"polygon": [[x, y], ...], "depths": [z0, z1]}, or a union of boxes with ends,
{"boxes": [...]}. {"body": point} is replaced by that body's region before a job starts.
"""


Line = Annotated[list[tuple[FiniteFloat, FiniteFloat]], Field(min_length=2, max_length=1000)]
"""Points [[y, z], ...] in metres."""


def as_json(region: Region) -> Any:
    """Return a region as it is read back from a file, with lists for its tuples."""
    return json.loads(json.dumps(region))


def corners(region: Region) -> FloatArray:
    """Return the outline as [corner][y, z]. That of a region for volumes is the box round it."""
    if isinstance(region, dict):
        box = extent(region)
        given = np.array([*box["y"], *box["z"]])
    elif (given := np.asarray(region, dtype=np.float64)).ndim == 2:
        return given
    y0, y1, z0, z1 = given[-4:]
    return np.array([[y0, z0], [y1, z0], [y1, z1], [y0, z1]])


def extent(region: Region) -> dict[str, list[float]]:
    """Return the least and the greatest y and z of a region, and x if it has ends."""
    along: list[Any]
    if not isinstance(region, dict):
        along = [*([region[:2]] if np.shape(region) == (6,) else []), *corners(region).T]
    elif "boxes" in region:
        along = list(np.reshape(region["boxes"], (-1, 3, 2)).swapaxes(0, 1))
    elif "polygon" in region:
        along = [*np.transpose(region["polygon"]), region["depths"]]
    else:
        along = region["body"]
    spans = ([float(np.min(at)), float(np.max(at))] for at in along)
    return dict(zip("xyz"[-len(along) :], spans, strict=True))


def contains(region: Region, points_m: FloatArray) -> BoolArray:
    """Mark the points [...][(x,) y, z] inside the region, by the even-odd rule, or on its edge.

    Sites stand on cell centres, so a box drawn from one site to another has centres on both sides.
    """
    if isinstance(region, dict) and "body" in region:
        raise InputError(
            "Only an appraisal can pick a body by a point, and not for setting up its problem. "
            "Give a box or a polygon here."
        )
    require_axes(region, points_m.shape[-1])
    inside = np.ones(points_m.shape[:-1], dtype=np.bool_)
    spans = reversed(extent(region).values())
    for at, (low, high) in zip(np.moveaxis(points_m, -1, 0)[::-1], spans, strict=False):
        inside &= (at > low - _ROUNDING_M) & (at < high + _ROUNDING_M)
    near = points_m[inside]
    if not isinstance(region, dict):
        inside[inside] = _in_polygon(corners(region), near[:, -2], near[:, -1])
    elif "boxes" in region:
        inside[inside] = _in_boxes(np.reshape(region["boxes"], (-1, 3, 2)), near)
    else:
        places, place = np.unique(near[:, 0] + 1j * near[:, 1], return_inverse=True)
        inside[inside] = _in_polygon(np.array(region["polygon"]), places.real, places.imag)[place]
    return inside


def require_axes(region: Region, count: int) -> None:
    """Refuse a region for volumes in a model that has fewer axes."""
    if isinstance(region, dict) and count < 3:
        raise InputError(
            f'A region with "{next(iter(region))}" is for a 3-D model, and this model is not one. '
            "Give a box [y0, y1, z0, z1], depths [z0, z1] or a polygon [[y, z], ...]."
        )


def _in_polygon(outline: FloatArray, y: FloatArray, z: FloatArray) -> BoolArray:
    inside, on_outline = np.zeros((2, *y.shape), dtype=np.bool_)
    for (ya, za), (yb, zb) in zip(outline, np.roll(outline, 1, axis=0), strict=True):
        if za != zb:
            inside ^= ((za > z) != (zb > z)) & (y < ya + (z - za) * (yb - ya) / (zb - za))
        if length := math.hypot(yb - ya, zb - za):
            dy, dz = (yb - ya) / length, (zb - za) / length
            along = np.clip((y - ya) * dy + (z - za) * dz, 0, length)
            on_outline |= np.hypot(y - ya - along * dy, z - za - along * dz) < _ROUNDING_M
    return np.asarray(inside | on_outline)


def _in_boxes(boxes_m: FloatArray, points_m: FloatArray) -> BoolArray:
    """Mark the points in any box [box][axis][2].

    Along each axis, the interval between two sides has a bit for each box that spans it.
    """
    widened = np.sort(boxes_m) + np.array([-_ROUNDING_M, _ROUNDING_M])
    inside = np.zeros(len(points_m), dtype=np.bool_)
    for some in np.split(widened, range(_BOXES_AT_ONCE, len(widened), _BOXES_AT_ONCE)):
        holding = np.array(255, dtype=np.uint8)
        for ends, at in zip(some.swapaxes(0, 1), points_m.T, strict=True):
            starts = np.append(-np.inf, np.unique(ends))[:, None]
            bits = np.packbits((ends[:, 0] <= starts) & (starts < ends[:, 1]), axis=1)
            holding = holding & bits[np.searchsorted(starts[1:, 0], at)]
        inside |= holding.any(axis=1)
    return inside


def crossed(line: Line, links_m: FloatArray) -> BoolArray:
    """Mark the links [link][end][y, z] that the line crosses. An end on the line is on one side."""
    points, ends = np.asarray(line) @ [1, 1j], links_m @ np.array([1, 1j])
    cut = np.zeros(len(links_m), dtype=np.bool_)
    for a, b in pairwise(points):
        side = ((ends - a) * np.conj(b - a)).imag > 0
        along = ((np.array([a, b]) - ends[:, :1]) * np.conj(np.diff(ends))).imag
        cut |= (side[:, 0] != side[:, 1]) & (along[:, 0] * along[:, 1] <= 0)
    return cut
