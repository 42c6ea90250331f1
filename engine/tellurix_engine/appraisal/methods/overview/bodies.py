"""The main bodies of a model: conductors and resistors that stand out from their surroundings.

Think of log conductivity, or of log resistivity, as a landscape. Each summit that rises well above
the pass to any higher one owns the slopes that lead up to it. Its body is the part more than half
way up, which is about where a smooth image puts a sharp edge. A smooth image also smears a body
beyond that edge, so the region to be tested goes nearly to the foot.

A volume has far more cells than its data can fix, and slopes that join in many more ways. So its
spikes are lowered first, a body is parted at pipes and necks, its region keeps close to it, and
what lies far from every site counts for little.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.appraisal.methods.overview.settings import BodySettings
from tellurix_engine.appraisal.methods.overview.shapes import close_to, pieces, without_spikes
from tellurix_engine.appraisal.methods.overview.summits import EDGE, Cell, summits
from tellurix_engine.appraisal.outlines import box_of, outline_of, region_of
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Inputs
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.design import skin_depth_range_m
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.errors import InputError

_FOOT = 20
"""The percentile of a summit's slopes that is taken as its surroundings."""
_SKIRT = 0.1
"""How far up from the foot the region that is tested begins."""
_TOP = 0.9
"""The quantile of a body in a volume that is taken as its top."""
_LEAST_RISE = 1.0
"""Decades. In a volume, a body rises from the bulk of the area, or else from this far down."""
_SATURATED = 1.0
"""Decades. Currents avoid a resistor of this contrast, so in a volume more adds no prominence."""
_SKIRT_WIDTHS, _SKIRT_THICKNESSES = 0.75, 2.0
"""The furthest that the region reaches beyond the body, lest it run off into an uneven host."""
_HOST = 0.5
"""What fills more than this share of the cells searched is the host, and no body."""
_RESISTOR_WEIGHT = 0.5
"""Induction senses a resistor far less well than a conductor of the same contrast."""
_COVER_WEIGHT = 0.5
"""Any one curve shows the cover. A survey is made for what lies beneath it."""
_UNSEEN_WEIGHT = 0.1
"""For the cells of a volume that are further from every site than they are deep, and than the
sites are apart."""


@dataclass(frozen=True, eq=False)
class Body:
    is_conductor: bool
    cells: BoolArray
    outline: Region
    region: Region
    """The body with its smeared skirt."""
    columns: Region
    """The part of that region in the body's columns, and one more on each side."""
    ohm_m: float
    """The median of its cells."""
    surroundings_ohm_m: float
    prominence: float
    is_cut_off: bool
    """Whether it goes on below the area that was searched."""


@dataclass(frozen=True, eq=False)
class _Coverage:
    """What a survey can see of a model."""

    area: BoolArray
    spacing_m: float
    """The least length that it tells apart."""
    places_m: FloatArray
    """[site][x, y]. Layers have no places."""


def _coverage(model: Model, data: DataTable) -> _Coverage:
    """Take the scales of layers from the sounding curve, and all others from the sites."""
    mesh, places = model.mesh, data.site_places_m
    if model.is_layered:
        depths = sketch(data)[0]
        return _Coverage(mesh.z_edges_m[:-1, None] <= 1.5 * depths[-1], depths[0], places[:0])
    shallow, deep = skin_depth_range_m(data)
    points = np.unique(places[:, -len(mesh.lateral_edges) :], axis=0)
    # The links of the shortest tree through the sites. Along a line, they are the gaps.
    gaps = scipy.cluster.hierarchy.linkage(points)[:, 2] if len(points) > 1 else shallow
    spacing, length = float(np.median(gaps)), float(np.ptp(points, axis=0).max()) or deep
    margin = max(spacing / 2, 0.06 * length)
    area = model.below_ground_m <= min(deep, max(0.6 * length, 5 * shallow))
    for axis, (edges, at) in enumerate(zip(mesh.lateral_edges.values(), points.T, strict=True)):
        across = (edges[1:] > at.min() - margin) & (edges[:-1] < at.max() + margin)
        area &= across.reshape(-1, *[1] * axis)
    return _Coverage(area, spacing, places)


def under_the_sites(model: Model, data: DataTable) -> BoolArray:
    """Mark the cells to search: as deep as the data might reach, but no deeper than 0.6 lines."""
    return _coverage(model, data).area


def searched(inputs: Inputs, settings: BodySettings) -> tuple[Model, DataTable, BoolArray]:
    """Return the model, its data, and the free cells in which bodies are looked for."""
    assert inputs.survey
    problem, data = inputs.problem, inputs.survey.data
    model = problem.model(inputs.parameters)
    locked = settings.constraints.locked_cells(problem.geometry)
    area = under_the_sites(model, data)
    if settings.within:
        cells_in(settings.within, problem.geometry, "Setting within")
        area = cells_within(settings.within, model.mesh)
    area = area & ~np.isnan(problem.lay_out(np.where(locked, np.nan, 1.0)))
    if not area.any():
        raise InputError(
            "Every cell in which bodies would be looked for is locked or held. Lock less, or name "
            "another place in the setting within."
        )
    return model, data, area


def find_bodies(
    model: Model, data: DataTable, area: BoolArray, least_contrast: float
) -> list[Body]:
    """Return the bodies of the area that differ this many times, the most prominent first."""
    search = _Search(model, data, area, least_contrast)
    found = [body for sign in (-1, 1) for body in search.bodies(sign) if body]
    return _apart(sorted(found, key=lambda body: -body.prominence))


def body_round(
    cell: Cell, model: Model, data: DataTable, area: BoolArray, least_contrast: float
) -> Body | None:
    """Return the body that has a cell for its top, if that cell stands out."""
    return _Search(model, data, area, least_contrast).body_round(cell)


class _Search:
    """The landscapes of an area. Their `sign` is -1 for conductors, and 1 for resistors."""

    def __init__(self, model: Model, data: DataTable, area: BoolArray, contrast: float) -> None:
        self.model, self.area, self.least = model, area & model.is_earth, np.log10(contrast)
        self.coverage, self.logs = _coverage(model, data), np.log10(model.resistivity_ohm_m)
        self.lowest = np.nonzero(self.area)[0].max()
        self.has_map = "x" in model.mesh.lateral_edges
        self.seen = _apparent_sizes(model, self.coverage.spacing_m)
        self.bulk = self._quantile(self.logs, self.area, 0.5)
        if self.has_map:
            self.seen = self.seen * np.where(_is_seen(model, self.coverage), 1, _UNSEEN_WEIGHT)

    def bodies(self, sign: int) -> Iterator[Body | None]:
        height, found = self._height(sign), self._in_volume if self.has_map else self._in_section
        lowlands = float(np.percentile(height[self.area], _FOOT))
        if self.has_map:
            lowlands = max(lowlands, sign * self.bulk)
        for summit, slopes in summits(height, self.area, lowlands):
            foot = float(np.percentile(height[slopes], _FOOT))
            if sign > 0:  # Or any basement would be a resistor, for lying under a cover.
                foot = max(foot, self.bulk)
            if height[summit] - foot >= self.least:
                yield from found(sign, height, summit, slopes, foot)

    def body_round(self, cell: Cell) -> Body | None:
        if not self.area[cell]:
            return None
        for host in (float(np.median(self.logs[cell[0]][self.area[cell[0]]])), self.bulk):
            if abs(self.logs[cell] - host) < self.least:
                continue
            sign = 1 if self.logs[cell] > host else -1
            height, foot = sign * self.logs, sign * host
            slopes = next(own for _, own in summits(height, self.area) if own[cell])
            edge = foot + max(EDGE * (height[cell] - foot), self.least)
            parts = scipy.ndimage.label(slopes & (height >= min(edge, height[cell])))[0]
            cells = parts == parts[cell]
            skirt = slopes & (height >= foot + _SKIRT * (height[cell] - foot))
            if not self.has_map:
                cells = _spans(cells, cell)
                tested = _spans(skirt & _near(cells, self.model) | cells, cell) | cells
                return self._body(sign, cells, tested, foot, foot)
            cells = next((own for own in pieces(cells, self.model.mesh) if own[cell]), cells)
            return self._body(sign, cells, self._tested(cells, skirt, cell), foot, foot)
        return None

    def _height(self, sign: int) -> FloatArray:
        return without_spikes(sign * self.logs, self.area) if self.has_map else sign * self.logs

    def _quantile(self, values: FloatArray, cells: BoolArray, share: float) -> float:
        weights = self.seen[cells]
        return float(np.quantile(values[cells], share, weights=weights, method="inverted_cdf"))

    def _in_section(
        self, sign: int, height: FloatArray, summit: Cell, slopes: BoolArray, foot: float
    ) -> Iterator[Body | None]:
        rise = (height - foot) / (height[summit] - foot)
        cells = _spans(slopes & (rise >= EDGE), summit)
        skirt = _spans(slopes & (rise >= _SKIRT), summit) & _near(cells, self.model)
        body = self._body(sign, cells, _spans(skirt | cells, summit) | cells, foot, foot)
        if body and cells_within(body.region, self.model.mesh).any():
            yield body

    def _in_volume(
        self, sign: int, height: FloatArray, summit: Cell, slopes: BoolArray, foot: float
    ) -> Iterator[Body | None]:
        top = float(height[summit])
        base = max(foot, min(sign * self.bulk, top - _LEAST_RISE))
        top = self._quantile(height, slopes & (height >= base + EDGE * (top - base)), _TOP)
        parts = pieces(slopes & (height >= base + EDGE * (top - base)), self.model.mesh)
        skirt = slopes & (height >= foot + _SKIRT * (top - foot))
        labels = np.select(parts, list(range(1, len(parts) + 1)))
        if len(parts) > 1:  # Each has the skirt that is nearest to it.
            nearest = scipy.ndimage.distance_transform_edt(
                labels == 0, return_distances=False, return_indices=True
            )
            labels = labels[tuple(nearest)]
        for number, cells in enumerate(parts, 1):
            own = skirt & (labels == number) if len(parts) > 1 else skirt
            highest = tuple(np.argwhere(cells)[height[cells].argmax()].tolist())
            yield self._body(sign, cells, self._tested(cells, own, highest), foot, base)

    def _tested(self, cells: BoolArray, skirt: BoolArray, inside: Cell) -> BoolArray:
        skirt = skirt & close_to(cells, self.model, self.coverage.spacing_m)
        parts = scipy.ndimage.label(skirt | cells)[0]
        return np.asarray(parts == parts[inside])

    def _body(
        self, sign: int, cells: BoolArray, tested: BoolArray, foot: float, base: float
    ) -> Body | None:
        """`foot` is the height of the surroundings, and prominence counts from `base`."""
        model, typical = self.model, sign * float(np.median(self.logs[cells]))
        if typical - foot < self.least or cells.sum() > _HOST * self.area.sum():
            return None
        weight = 1.0 if sign < 0 else _RESISTOR_WEIGHT
        weight *= _COVER_WEIGHT if _is_cover(cells, model, self.coverage.places_m) else 1.0
        rise = min(typical - base, _SATURATED) if sign > 0 and self.has_map else typical - base
        columns = scipy.ndimage.binary_dilation(np.asarray(cells.any(axis=0)))
        return Body(
            sign < 0,
            cells,
            outline_of(cells, model),
            outline_of(tested, model),
            outline_of(tested & columns, model),
            10 ** (sign * typical),
            10 ** (sign * foot),
            weight * rise * float(np.sqrt(self.seen[cells].sum())),
            bool(cells[self.lowest].any()),
        )


def at_surface(cells: BoolArray, model: Model) -> BoolArray:
    """Mark the columns in which these cells reach the ground."""
    return np.asarray((cells & (model.is_earth.cumsum(axis=0) == 1)).any(axis=0))


def _is_cover(cells: BoolArray, model: Model, places_m: FloatArray) -> bool:
    """Whether a body lies at the surface under most of these places."""
    return bool(at_surface(cells, model)[model.mesh.columns_at(places_m)].sum() > len(places_m) / 2)


def _apart(bodies: list[Body]) -> list[Body]:
    """Leave out any that is mostly the flank of a more prominent one."""
    kept: list[Body] = []
    for body in bodies:
        own = np.flatnonzero(body.cells)
        if all(other.cells.flat[own].sum() < len(own) / 2 for other in kept):
            kept.append(body)
    return kept


def _spans(cells: BoolArray, summit: Cell) -> BoolArray:
    """Follow the cells sideways from the summit, with one unbroken span in each column."""
    (row, *first), cells = summit, np.moveaxis(cells, 0, -1)
    runs = np.cumsum(~cells, axis=-1)  # The cells of one span share a number.
    kept, columns = np.zeros_like(cells), deque([start := tuple(first)])
    kept[start] = cells[start] & (runs[start] == runs[start][row])
    while columns:
        last = columns.popleft()
        for axis, step in product(range(len(last)), (-1, 1)):
            at = (*last[:axis], last[axis] + step, *last[axis + 1 :])
            if not 0 <= at[axis] < cells.shape[axis] or kept[at].any():
                continue
            if len(beside := runs[at][kept[last] & cells[at]]):
                kept[at] = cells[at] & (runs[at] == np.bincount(beside).argmax())
                columns.append(at)
    return np.moveaxis(kept, -1, 0)


def _near(cells: BoolArray, model: Model) -> BoolArray:
    """Mark the box round a body to which its blur is taken to be confined."""
    box = box_of(cells, model.mesh)
    reach = np.diff(box)[:, 0] * ([_SKIRT_WIDTHS] * (len(box) - 1) + [_SKIRT_THICKNESSES])
    return cells_within(region_of(box + np.outer(reach, [-1, 1])), model.mesh)


def _is_seen(model: Model, coverage: _Coverage) -> BoolArray:
    away_m = scipy.spatial.KDTree(coverage.places_m).query(model.mesh.centres_m[0, ..., :2])[0]
    return np.asarray(away_m <= np.maximum(model.below_ground_m, coverage.spacing_m))


def _apparent_sizes(model: Model, spacing_m: float) -> FloatArray:
    """Return each cell's size as seen from the sites, so that shallow and deep ones compare."""
    away, lengths = model.below_ground_m.clip(0) + spacing_m, model.mesh.sizes_m
    sizes = lengths[..., -1] / away
    for axis in range(len(model.mesh.lateral_edges)):
        sizes = sizes * lengths[..., axis] / away
    return np.asarray(sizes)
