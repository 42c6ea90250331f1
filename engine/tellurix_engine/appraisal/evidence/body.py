"""The body that a region holds or cuts, and the host in which it lies."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tellurix_engine.appraisal.cell_groups import box_round, connected_groups, mean_levels
from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.settings import advanced_setting

_FAINTEST = math.log(1.25)
STANDS_OUT = {-1: math.log(2.0), 1: math.log(1.4)}
"""The least contrast of a body, by its sign. Even a strong resistor comes out faint."""
_REACH_WIDTHS, _REACH_DEPTHS = 3.0, 3.0
"""The host is looked for this far to each side, in the region's widths or depths."""
_HOST = (0.25, 0.75)
"""Within these quantiles of a layer, its host is the level nearest to the surroundings' median."""
_ABOVE_AND_BELOW = 3.0
_RESISTOR_WEIGHT = 0.6
"""Induction senses a resistor less well than a conductor of the same contrast."""
_EDGE, _RIDGE, _CLIMBS = 0.5, 0.85, 5
_CORE, _CORE_SHARE, _MAJOR_SHARE = 0.8, 0.2, 1 / 3
_BLUR_SHARE = 0.1
_WHOLE = 2 / 3
"""A region that holds less of a body than this cuts it."""

Kind = Literal["conductor", "resistor"]
Sign = Literal[-1, 1]
"""Of a conductor, and of a resistor."""


@dataclass(frozen=True, eq=False)
class Body:
    """A conductor or a resistor of a model. Masks are over the parameters, and levels are ln ρ."""

    sign: Sign
    cells: BoolArray
    """Those that lie more than half way from the host to the core, if any do."""
    host: float
    contrast: float
    """From the host to the core."""
    share: float
    """How much of the body lies in the region."""
    is_major_part: bool
    """Whether the region holds a third of the body, or a fifth that is its strongest part."""
    is_blur: bool
    """Whether the region has only a faint fringe of the body, and none of the body proper."""
    hosts: FloatArray
    """The usual level at each cell's depth. NaN, for a cell that is not near the region."""

    @property
    def kind(self) -> Kind:
        return "conductor" if self.sign < 0 else "resistor"

    @property
    def stands_out(self) -> bool:
        return self.contrast >= STANDS_OUT[self.sign]

    @property
    def is_distinct(self) -> bool:
        """Whether the body stands out, and the region holds more of it than its blur."""
        return self.stands_out and not self.is_blur

    @property
    def is_cut(self) -> bool:
        return self.is_distinct and self.share < _WHOLE


def kind_setting() -> Any:
    return advanced_setting(
        None,
        "Kind of body",
        "Whether the region is about a conductor or a resistor. By default, whichever stands out "
        "more from the rock beside it.",
    )


def follow_body(
    inside: BoolArray, parameters: FloatArray, geometry: Geometry, kind: Kind | None = None
) -> Body:
    """Find the most anomalous body of a region, and follow it beyond the region.

    A cell's anomaly is its difference from what is usual at its depth, beside the region, so a
    body's own blur is not taken for its host. A layer is compared with the rock above and below.
    """
    means, first = mean_levels(parameters, geometry)
    cells, levels, own = geometry.subset(first), means[first], inside[first]
    z = cells.centres_m[:, -1]
    row = np.unique(z, return_inverse=True)[1]
    depth = z - (z - cells.sizes_m[:, -1] / 2).min()
    around, under = _surroundings(own, cells)
    around &= depth <= _ABOVE_AND_BELOW * depth[own].max()
    beside = around & ~under

    signs: tuple[Sign, ...] = (-1, 1) if kind is None else (-1,) if kind == "conductor" else (1,)
    is_deep = depth > depth[own].min() / _ABOVE_AND_BELOW
    usual = float(np.median(levels[around & is_deep]))

    def hosts_among(some: BoolArray) -> FloatArray:
        return np.clip(usual, *(_by_row(levels, row, some, share) for share in _HOST))

    hosts = hosts_among(beside)
    chosen = max(signs, key=lambda sign: _strength(sign, hosts, levels, own))
    beside &= ~_climb(chosen * (levels - hosts), own, around, cells)
    hosts = hosts_among(beside)
    if chosen > 0:  # Beside a conductor's blur plain rock looks resistive: take the higher flank.
        for flank in _flanks(own, beside & is_deep, cells):
            level = np.minimum(np.median(levels[flank]), _by_row(levels, row, flank, 0.5))
            hosts = np.maximum(hosts, level)
    group = _climb(chosen * (levels - hosts), own, around, cells)

    # Between a cover and a mantle any crust is a resistive layer, which is seldom meant.
    least, most = np.max(chosen * (levels - hosts)[group], initial=0.0) + STANDS_OUT[-1], 0.0
    for sign in (sign for sign in signs if sign < 0 or kind or not beside.any()):
        across = _between(sign, levels, row, own, under, depth)
        layer = _climb(sign * (levels - across), own, around, cells)
        if layer.any() and np.quantile(sign * (levels - across)[layer], 0.9) > least:
            share = float(own[layer].mean())
            if share > max(most, 0.0 if sign < 0 or kind else 0.5):
                chosen, hosts, group, most = sign, across, layer, share

    anomaly = chosen * (levels - hosts)
    if cells.dimensions == 3 and (plain := _without_knots(anomaly, own, group)) is not None:
        anomaly, group = plain, _climb(plain, own, around, cells)
    host = np.median(hosts[group & own]) if group.any() else np.median(levels[_rim(own, cells)])
    cell = np.zeros(geometry.cell.max() + 1, dtype=np.int64)
    cell[geometry.cell[first]] = np.arange(len(levels))
    cell = cell[geometry.cell]
    contrast = float(anomaly[group].max(initial=0.0))
    share = float(anomaly[group & own].sum() / anomaly[group].sum()) if group.any() else 0.0
    is_core = float(anomaly[own].mean()) >= _CORE * contrast
    return Body(
        chosen,
        group[cell],
        float(host),
        contrast,
        share,
        share >= (_CORE_SHARE if is_core else _MAJOR_SHARE),
        share < _BLUR_SHARE and float(anomaly[own].max()) < _EDGE * contrast,
        np.where(around, hosts, np.nan)[cell],
    )


def grown(cells: BoolArray, geometry: Geometry) -> BoolArray:
    """Return these parameters with their neighbours."""
    more = cells.copy()
    more[geometry.neighbours[cells[geometry.neighbours].any(axis=1)]] = True
    return more


def _without_knots(anomaly: FloatArray, inside: BoolArray, body: BoolArray) -> FloatArray | None:
    """Cap the anomaly if the body is only a knot of a few extreme cells in a broader one."""
    broad = anomaly[inside & (anomaly > STANDS_OUT[-1])]
    if anomaly[body].sum() >= _MAJOR_SHARE * broad.sum():
        return None
    return np.minimum(anomaly, np.quantile(broad, 0.5, weights=broad, method="inverted_cdf"))


def _rim(inside: BoolArray, cells: Geometry) -> BoolArray:
    rim = grown(inside, cells) & ~inside
    return rim if rim.any() else inside


def _surroundings(inside: BoolArray, cells: Geometry) -> tuple[BoolArray, BoolArray]:
    """Mark the columns within reach of a region, and those of the region itself."""
    box, places = box_round(inside, cells), cells.centres_m[:, :-1]
    gaps = np.maximum(box[:-1, 0] - places, places - box[:-1, 1])
    depth = np.median(cells.centres_m[inside, -1]) - cells.centres_m[:, -1].min()
    reach = np.maximum(_REACH_WIDTHS * np.ptp(box[:-1], axis=1), _REACH_DEPTHS * depth)
    return np.all(gaps <= reach, axis=1), np.all(gaps <= 0, axis=1)


def _flanks(inside: BoolArray, beside: BoolArray, cells: Geometry) -> list[BoolArray]:
    """Split the cells beside a region into those before it and after it, along each axis."""
    box, places = box_round(inside, cells)[:-1], cells.centres_m[:, :-1]
    sides = np.hstack([places < box[:, 0], places > box[:, 1]]).T & beside
    return [side for side in sides if side.any()]


def _by_row(levels: FloatArray, row: IntArray, among: BoolArray, quantile: float) -> FloatArray:
    """Give each cell a quantile of some in its row, or its own level if the row has none."""
    found = levels.copy()
    for number in np.unique(row[among]):
        found[row == number] = np.quantile(levels[among & (row == number)], quantile)
    return found


def _strength(sign: Sign, hosts: FloatArray, levels: FloatArray, inside: BoolArray) -> float:
    anomaly = np.maximum(sign * (levels - hosts)[inside], 0) * (1 if sign < 0 else _RESISTOR_WEIGHT)
    return float(np.sum(anomaly**3))


def _between(
    sign: Sign,
    levels: FloatArray,
    row: IntArray,
    inside: BoolArray,
    under: BoolArray,
    depth: FloatArray,
) -> FloatArray:
    """Return the host of a layer: the milder of the greatest contrasts above and below it.

    Cells beyond those two are their own host.
    """
    height = sign * _by_row(levels, row, under, 0.5)
    core = depth[inside][height[inside].argmax()]
    above = under & (depth < core) & (depth > depth[inside].min() / _ABOVE_AND_BELOW)
    below = under & (depth > core) & (depth < depth[inside].max() * _ABOVE_AND_BELOW)
    passes = [np.flatnonzero(side)[height[side].argmin()] for side in (above, below) if side.any()]
    if not passes:
        return levels
    top = depth[passes[0]] if above.any() else -np.inf
    base = depth[passes[-1]] if below.any() else np.inf
    return np.where((depth > top) & (depth < base), sign * height[passes].max(), levels)


def _climb(anomaly: FloatArray, inside: BoolArray, around: BoolArray, cells: Geometry) -> BoolArray:
    """Climb from the region's most anomalous cell to the core, and mark the body round that."""

    def group_above(level: float) -> BoolArray:
        groups = connected_groups(around & (anomaly >= level), cells)
        return np.asarray(groups == groups[core])

    core = int(np.flatnonzero(inside)[anomaly[inside].argmax()])
    if anomaly[core] < _FAINTEST:
        return np.zeros_like(inside)
    own = anomaly[core]
    for _ in range(_CLIMBS):
        ridge = np.flatnonzero(group_above(_RIDGE * anomaly[core]))
        core = int(ridge[anomaly[ridge].argmax()])
    return group_above(min(_EDGE * anomaly[core], _RIDGE * own))
