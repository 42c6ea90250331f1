"""The main bodies of a model: conductors and resistors that stand out from their surroundings.

Think of log conductivity, or of log resistivity, as a landscape. Each summit that rises well above
the pass to any higher one owns the slopes that lead up to it. Its body is the part more than half
way up, which is about where a smooth image puts a sharp edge. A smooth image also smears a body
beyond that edge, so the region to be tested goes nearly to the foot.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.appraisal.methods.overview.settings import BodySettings
from tellurix_engine.appraisal.outlines import box_of, outline_of
from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Inputs
from tellurix_engine.data.table import DataTable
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


@dataclass(frozen=True, eq=False)
class Body:
    is_conductor: bool
    cells: BoolArray
    """[z][y]."""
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


def under_the_sites(model: Model, data: DataTable) -> BoolArray:
    """Mark the cells to search: as deep as the data might reach, but no deeper than 0.6 lines."""
    mesh = model.mesh
    if model.is_layered:
        return mesh.z_edges_m[:-1, None] <= 1.5 * float(sketch(data)[0][-1])
    (shallow, deep), y = skin_depth_range_m(data), data.site_y_m
    length = float(np.ptp(y)) or deep
    margin = max(_spacing_m(model, data) / 2, 0.06 * length)
    across = (mesh.y_edges_m[1:] > y.min() - margin) & (mesh.y_edges_m[:-1] < y.max() + margin)
    bottom = min(deep, max(0.6 * length, 5 * shallow))
    return np.asarray(across & (_below_ground_m(model) <= bottom))


def searched(inputs: Inputs, settings: BodySettings) -> tuple[Model, DataTable, BoolArray]:
    """Return the model, its data, and the free cells [z][y] in which bodies are looked for."""
    assert inputs.survey
    problem, data = inputs.problem, inputs.survey.data
    model, locked = (
        problem.model(inputs.parameters),
        settings.constraints.locked_cells(problem.geometry),
    )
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
    apparent, logs = _apparent_sizes(model, data), np.log10(model.resistivity_ohm_m)
    bulk = float(np.quantile(logs[area], 0.5, weights=apparent[area], method="inverted_cdf"))
    for sign in (-1, 1):
        height = sign * logs
        for summit, slopes in _summits(height, area):
            foot = float(np.percentile(height[slopes], _FOOT))
            if sign > 0:  # Or any basement would be a resistor, for lying under a cover.
                foot = max(foot, bulk)
            rise = (height - foot) / (height[summit] - foot or 1.0)
            if height[summit] - foot < np.log10(least_contrast):
                continue
            cells, skirt = (_spans(slopes & (rise >= up), summit) for up in (_EDGE, _SKIRT))
            typical = float(np.median(height[cells]))
            if typical - foot < np.log10(least_contrast) or cells.sum() > _HOST * area.sum():
                continue
            weight = 1.0 if sign < 0 else _RESISTOR_WEIGHT
            weight *= _COVER_WEIGHT if _is_cover(cells, model, data) else 1.0
            tested = _spans(skirt & _near(cells, model) | cells, summit)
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
                weight * (typical - foot) * float(np.sqrt(apparent[cells].sum())),
                bool(cells[np.flatnonzero(area.any(axis=1))[-1]].any()),
            )
            if cells_within(body.region, model.mesh).any():
                found.append(body)
    return _apart(sorted(found, key=lambda body: -body.prominence))


def _is_cover(cells: BoolArray, model: Model, data: DataTable) -> bool:
    """Whether a body of a section lies at the surface under most of the sites."""
    is_at_surface = (cells & (model.is_earth.cumsum(axis=0) == 1)).any(axis=0)
    columns = np.searchsorted(model.mesh.y_edges_m[1:-1], data.site_y_m)
    return not model.is_layered and bool(is_at_surface[columns].mean() > 0.5)


def _apart(bodies: list[Body]) -> list[Body]:
    """Leave out any that is mostly the flank of a more prominent one."""
    kept: list[Body] = []
    for body in bodies:
        if all((body.cells & other.cells).sum() < body.cells.sum() / 2 for other in kept):
            kept.append(body)
    return kept


def _summits(height: FloatArray, area: BoolArray) -> Iterator[tuple[tuple[int, int], BoolArray]]:
    """Yield each summit's row and column with its slopes, by flooding from the top down."""
    width = height.shape[1] + 2  # A rim of cells that are never reached spares any bounds check.
    heights = np.pad(np.where(area, height, -np.inf), 1, constant_values=-np.inf).ravel()
    order = np.argsort(-heights, kind="stable")[: area.sum()].tolist()
    levels, lowlands = heights.tolist(), float(np.percentile(height[area], _FOOT))
    owner: dict[int, int] = {}

    def summit_of(cell: int) -> int:
        while owner[cell] != cell:
            owner[cell] = owner[owner[cell]]
            cell = owner[cell]
        return cell

    for cell in order:
        higher = [at for at in (cell - 1, cell + 1, cell - width, cell + width) if at in owner]
        owner[cell] = max(higher, key=levels.__getitem__, default=cell)
        near = sorted({summit_of(at) for at in higher}, key=lambda at: (-levels[at], at))
        for lesser in near[1:]:
            is_inside = levels[cell] - lowlands > _EDGE * (levels[near[0]] - lowlands)
            if is_inside or levels[lesser] - levels[cell] < _OWN_SUMMIT:
                owner[lesser] = near[0]
    labels: IntArray = np.full(len(heights), -1)
    labels[order] = [summit_of(cell) for cell in order]
    inner = labels.reshape(-1, width)[1:-1, 1:-1]
    for summit in np.unique(inner[area]).tolist():
        yield (summit // width - 1, summit % width - 1), inner == summit


def _spans(cells: BoolArray, summit: tuple[int, int]) -> BoolArray:
    """Follow the cells sideways from the summit, with one unbroken span in each column."""
    runs = np.zeros(cells.shape, dtype=np.int32)
    scipy.ndimage.label(cells, np.array([[0, 1, 0]] * 3), output=runs)
    kept = runs == runs[summit]
    for step, end in ((-1, -1), (1, cells.shape[1])):
        for column in range(summit[1] + step, end, step):
            beside = runs[kept[:, column - step] & cells[:, column], column]
            if not len(beside):
                break
            kept[:, column] = runs[:, column] == np.bincount(beside).argmax()
    return np.asarray(kept)


def _near(cells: BoolArray, model: Model) -> BoolArray:
    """Mark the box round a body to which its blur is taken to be confined."""
    left, right, top, bottom = box_of(cells, model)
    side, end = _SKIRT_WIDTHS * (right - left), _SKIRT_THICKNESSES * (bottom - top)
    return cells_within((left - side, right + side, top - end, bottom + end), model.mesh)


def _apparent_sizes(model: Model, data: DataTable) -> FloatArray:
    """Return each cell's size as seen from the sites, so that shallow and deep ones compare."""
    away = _below_ground_m(model).clip(0) + _spacing_m(model, data)
    sizes = np.diff(model.mesh.z_edges_m)[:, None] / away
    return np.asarray(sizes if model.is_layered else sizes * np.diff(model.mesh.y_edges_m) / away)


def _below_ground_m(model: Model) -> FloatArray:
    ground = model.mesh.z_edges_m[model.is_earth.argmax(axis=0)]
    return np.asarray(model.mesh.z_centres_m[:, None] - ground)


def _spacing_m(model: Model, data: DataTable) -> float:
    """Return the least length that the survey tells apart."""
    if model.is_layered:
        return float(sketch(data)[0][0])
    gaps = np.diff(np.unique(data.site_y_m))
    return float(np.median(gaps)) if len(gaps) else skin_depth_range_m(data)[0]
