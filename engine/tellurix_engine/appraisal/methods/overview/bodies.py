"""The main bodies of a model: conductors and resistors that stand out from their surroundings.

Think of log conductivity, or of log resistivity, as a landscape. Each summit that rises well above
the pass to any higher one owns the slopes that lead up to it. Its body is the part more than half
way up, which is about where a smooth image puts a sharp edge. A smooth image also smears a body
beyond that edge, so the region to be tested goes nearly to the foot.

A volume has far more cells than its data can fix, and slopes that join in many more ways. So its
spikes are lowered first, a body loses its thin pipes, its region keeps close to it, and what lies
far from every site counts for little.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.appraisal.methods.overview.settings import BodySettings
from tellurix_engine.appraisal.outlines import box_of, outline_of, region_of
from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Inputs
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import centres
from tellurix_engine.earth.meshing.design import skin_depth_range_m
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.errors import InputError

_OWN_SUMMIT = 0.3
"""Decades. A summit that rises less above its pass belongs to its higher neighbour, as it does if
the pass lies within that neighbour's edge."""
_FOOT = 20
"""The percentile of a summit's slopes that is taken as its surroundings."""
_EDGE, _SKIRT = 0.5, 0.1
"""How far up from the foot the body begins, and the region that is tested."""
_SKIRT_WIDTHS, _SKIRT_THICKNESSES = 0.75, 2.0
"""The furthest that the region reaches beyond the body, lest it run off into an uneven host."""
_HOST = 0.5
"""What fills more than this share of the cells searched is the host, and no body."""
_RESISTOR_WEIGHT = 0.5
"""Induction senses a resistor far less well than a conductor of the same contrast."""
_COVER_WEIGHT = 0.5
"""Any one curve shows the cover. A survey is made for what lies beneath it."""
_SPIKE = 0.5
"""Decades. In a volume, a cell counts as at most this far above the highest one beside it."""
_PIPE = 0.1
"""A body in a volume ends at the layers where it has less than this share of its greatest area."""
_UNSEEN_WEIGHT = 0.1
"""For the cells of a volume that are further from every site than they are deep, and than the
sites are apart."""

_Cell = tuple[int, ...]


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
    area, found = area & model.is_earth, []
    coverage, lowest = _coverage(model, data), np.nonzero(area)[0].max()
    apparent, logs = _apparent_sizes(model, coverage.spacing_m), np.log10(model.resistivity_ohm_m)
    has_map = "x" in model.mesh.lateral_edges
    seen = apparent * (np.where(_is_seen(model, coverage), 1, _UNSEEN_WEIGHT) if has_map else 1)
    bulk = float(np.quantile(logs[area], 0.5, weights=apparent[area], method="inverted_cdf"))
    for sign in (-1, 1):
        height = _without_spikes(sign * logs, area) if has_map else sign * logs
        for summit, slopes in _summits(height, area):
            foot = float(np.percentile(height[slopes], _FOOT))
            if sign > 0:  # Or any basement would be a resistor, for lying under a cover.
                foot = max(foot, bulk)
            if height[summit] - foot < np.log10(least_contrast):
                continue
            rise = (height - foot) / (height[summit] - foot)
            cells, skirt = _spans(slopes & (rise >= _EDGE), summit), slopes & (rise >= _SKIRT)
            if has_map:
                cells, summit = _without_pipes(cells, height, model)
                skirt &= _close_to(cells, model, coverage.spacing_m)
            else:
                skirt = _spans(skirt, summit) & _near(cells, model)
            typical = sign * float(np.median(logs[cells]))
            if typical - foot < np.log10(least_contrast) or cells.sum() > _HOST * area.sum():
                continue
            weight = 1.0 if sign < 0 else _RESISTOR_WEIGHT
            weight *= _COVER_WEIGHT if _is_cover(cells, model, coverage.places_m) else 1.0
            tested = _spans(skirt | cells, summit)
            body = Body(
                sign < 0,
                cells,
                outline_of(cells, model),
                outline_of(tested, model),
                outline_of(
                    tested & scipy.ndimage.binary_dilation(np.asarray(cells.any(axis=0))), model
                ),
                10 ** (sign * typical),
                10 ** (sign * foot),
                weight * (typical - foot) * float(np.sqrt(seen[cells].sum())),
                bool(cells[lowest].any()),
            )
            if has_map or cells_within(body.region, model.mesh).any():
                found.append(body)
    return _apart(sorted(found, key=lambda body: -body.prominence))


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
        if all((body.cells & other.cells).sum() < body.cells.sum() / 2 for other in kept):
            kept.append(body)
    return kept


def _summits(height: FloatArray, area: BoolArray) -> Iterator[tuple[_Cell, BoolArray]]:
    """Yield each summit's cell with its slopes, by flooding from the top down."""
    # A rim of cells that are never reached spares any bounds check.
    padded = np.pad(np.where(area, height, -np.inf), 1, constant_values=-np.inf)
    strides = np.cumprod([1, *padded.shape[:0:-1]]).tolist()
    heights, steps = padded.ravel(), [side * stride for stride in strides for side in (-1, 1)]
    order = np.argsort(-heights, kind="stable")[: area.sum()].tolist()
    levels, lowlands = heights.tolist(), float(np.percentile(height[area], _FOOT))
    owner: dict[int, int] = {}

    def summit_of(cell: int) -> int:
        while owner[cell] != cell:
            owner[cell] = owner[owner[cell]]
            cell = owner[cell]
        return cell

    for cell in order:
        higher = [cell + step for step in steps if cell + step in owner]
        owner[cell] = max(higher, key=levels.__getitem__, default=cell)
        near = sorted({summit_of(at) for at in higher}, key=lambda at: (-levels[at], at))
        for lesser in near[1:]:
            is_inside = levels[cell] - lowlands > _EDGE * (levels[near[0]] - lowlands)
            if is_inside or levels[lesser] - levels[cell] < _OWN_SUMMIT:
                owner[lesser] = near[0]
    labels: IntArray = np.full(len(heights), -1)
    labels[order] = [summit_of(cell) for cell in order]
    inner = labels.reshape(padded.shape)[(slice(1, -1),) * padded.ndim]
    for summit in np.unique(inner[area]).tolist():
        yield tuple(int(at) - 1 for at in np.unravel_index(summit, padded.shape)), inner == summit


def _spans(cells: BoolArray, summit: _Cell) -> BoolArray:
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


def _without_spikes(height: FloatArray, area: BoolArray) -> FloatArray:
    ring = np.arange(9).reshape(1, 3, 3) != 4
    within = np.where(area, height, -np.inf)
    beside = scipy.ndimage.maximum_filter(within, footprint=ring, mode="constant", cval=-np.inf)
    return np.where(np.isfinite(beside), np.minimum(height, beside + _SPIKE), height)


def _without_pipes(cells: BoolArray, height: FloatArray, model: Model) -> tuple[BoolArray, _Cell]:
    """Return a volume's body without the layers where it is thin, and the summit of the rest."""
    x, y, _ = map(np.diff, model.mesh.edges_m)
    areas = cells @ x @ y
    runs = np.cumsum(is_thin := areas < _PIPE * areas.max())
    parts = np.zeros(cells.shape, dtype=np.int32)
    is_kept = ~is_thin & (runs == runs[areas.argmax()])
    scipy.ndimage.label(cells & is_kept[:, None, None], output=parts)
    cells = parts == 1 + np.bincount(parts[parts > 0])[1:].argmax()
    return cells, tuple(np.argwhere(cells)[height[cells].argmax()].tolist())


def _close_to(cells: BoolArray, model: Model, spacing_m: float) -> BoolArray:
    """Mark the cells of a volume to which a body's blur is taken to be confined.

    That is half the site spacing or half its depth sideways, half its mean thickness up and down,
    and in any case one cell.
    """
    mesh, layers = model.mesh, np.nonzero(cells)[0]
    thickness = np.diff(mesh.z_edges_m)[layers].sum() / cells.any(axis=0).sum()
    sideways = max(spacing_m, float(np.median(mesh.z_centres_m[layers]) - mesh.z_edges_m[0]))
    grown = cells.astype(np.float64)
    for edges, reach in zip(mesh.edges_m[::-1], (thickness, sideways, sideways), strict=True):
        gaps = np.abs(centres(edges) - centres(edges)[:, None]) - np.diff(edges)[:, None] / 2
        is_close = gaps <= np.maximum(reach, 1.001 * np.diff(edges)) / 2
        grown = np.tensordot(grown, is_close, (0, 0))  # This also turns the next axis to the front.
    return grown > 0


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
