"""The rows that survey design weighs: recorded, not recorded, and at sites yet to be made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
from scipy import sparse, spatial

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray
from tellurix_engine.core.method import Survey
from tellurix_engine.core.problem import Geometry, Jacobian
from tellurix_engine.data.planned import (
    at_every_point,
    fullest_site,
    relative_errors,
    with_relative_errors,
)
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.table import IMPEDANCES, MODES, TIPPERS, DataTable, Site
from tellurix_engine.earth.model import Model
from tellurix_engine.inversion.regularisation.regularizer import Matrix
from tellurix_engine.prose import plain

_Kinds = Mapping[str, tuple[str, Sequence[str], Sequence[str]]]
"""By a mode's name: its label, its components, and those that are put in if the survey has none."""
_OF_SECTIONS: _Kinds = {
    "TE": ("TE", MODES["TE"], ["Zxy"]),
    "TM": ("TM", MODES["TM"], ["Zyx"]),
    "det": ("Determinant", MODES["det"], []),
    "tipper": ("Tipper", MODES["tipper"], ["Ty"]),
}
_OF_VOLUMES: _Kinds = {
    "Zxy": ("Zxy", MODES["TE"], ["Zxy"]),
    "Zyx": ("Zyx", MODES["TM"], ["Zyx"]),
    "diagonal": ("Zxx and Zyy", ["Zxx", "Zyy"], ["Zxx", "Zyy"]),
    "det": _OF_SECTIONS["det"],
    "tipper": ("Tipper", TIPPERS, TIPPERS),
}
_NO_WEIGHT = 1e9
"""The error of a row that holds no measurement, so that no distortion is fitted to it."""
_MOST_BANDS = 6
BATCH_BYTES = 250_000_000


@dataclass(frozen=True, eq=False)
class Subset:
    """Some of the real numbers of a table."""

    name: str
    label: str
    kind: str
    """`mode`, `part` or `band`."""
    reals: BoolArray


def _modes(geometry: Geometry) -> _Kinds:
    return _OF_VOLUMES if "x" in geometry.axes else _OF_SECTIONS


def with_every_mode(
    data: DataTable, floors: FitSettings, geometry: Geometry
) -> tuple[DataTable, FloatArray]:
    """Append the rows of each mode that the data lack, and return all rows' error shares."""
    lacking = [added for _, own, added in _modes(geometry).values() if not data.has(*own).any()]
    extra = at_every_point(data, [*chain(*lacking)])
    if not len(extra):
        return data, relative_errors(data)
    whole = replace(
        DataTable.join([data, replace(extra, error=np.full(len(extra), _NO_WEIGHT))]),
        sites=data.sites,
        site=np.append(data.site, extra.site),
        frame=data.frame,
    )
    return whole, np.append(relative_errors(data), typical_shares(data, extra, floors))


def typical_shares(data: DataTable, rows: DataTable, floors: FitSettings) -> FloatArray:
    """Return, for rows not recorded, the survey's median error share in that decade of period.

    The tipper and the impedances are taken apart; where the survey has none, the floor stands in.
    """
    known, is_tipper = relative_errors(data), rows.has(*TIPPERS)
    fallback = FitSettings()
    shares = np.where(
        is_tipper,
        floors.tipper_floor or fallback.tipper_floor,
        floors.error_floor or fallback.error_floor,
    )
    ours, theirs = (2 * np.floor(np.log10(t.period_s)) + t.has(*TIPPERS) for t in (rows, data))
    for group in np.intersect1d(ours, theirs):
        shares[ours == group] = np.median(known[theirs == group])
    return shares


def weighted_rows(
    survey: Survey, rows: DataTable, shares: FloatArray, parameters: FloatArray
) -> tuple[Jacobian, FloatArray, Matrix]:
    """Return the Jacobian, errors that suit the model's own response, and a rotation of the rows.

    It turns an impedance's two rows from real and imaginary part to amplitude and phase. Both
    parts have one error, so together they tell the same.
    """
    rows = replace(rows, in_logarithms=False)  # They hold no values yet.
    linear = survey.problem_for(rows).linearize(parameters)
    response = with_relative_errors(rows.with_reals(linear.predicted), shares)
    second = np.flatnonzero(rows.real_is_imag & ~rows.has(*TIPPERS)[rows.real_row])
    angle = np.angle(response.value[rows.real_row[second]])
    diagonal, above = np.ones(len(rows.real_row)), np.zeros(len(rows.real_row) - 1)
    diagonal[second] = diagonal[second - 1] = np.cos(angle)
    above[second - 1] = np.sin(angle)
    rotation = Matrix(sparse.diags_array(above, offsets=1))
    rotation = rotation - rotation.T + sparse.diags_array(diagonal)
    return linear.jacobian, response.error[rows.real_row], Matrix(rotation)


def subsets(
    rows: DataTable, recorded: BoolArray, edges_s: Sequence[float], geometry: Geometry
) -> list[Subset]:
    """Group the real numbers of `weighted_rows`. Parts and bands hold only recorded ones."""

    def has(*components: str) -> BoolArray:
        return rows.has(*components)[rows.real_row]

    impedance, second = has(*IMPEDANCES, "Zdet"), rows.real_is_imag
    found = [
        Subset(mode, label, "mode", has(*own)) for mode, (label, own, _) in _modes(geometry).items()
    ]
    for name, part, stated in (("amplitude", ~second, "rho"), ("phase", second, "phase")):
        reals = impedance & part | has(f"{stated}_xy", f"{stated}_yx", f"{stated}_det")
        found.append(Subset(name, name.capitalize(), "part", reals & recorded))
    period = rows.period_s[rows.real_row]
    inner = np.unique(edges_s) if edges_s else _decades(period)
    band = np.searchsorted(inner, period * (1 + 1e-6))
    for index, (low, high) in enumerate(pairwise([0.0, *inner, np.inf])):
        label = f"{plain(max(low, period.min()))} to {plain(min(high, period.max()))} s"
        found.append(Subset(f"band_{index + 1}", label, "band", (band == index) & recorded))
    return [subset for subset in found if subset.reals.any()]


def _decades(period_s: FloatArray) -> FloatArray:
    """Return the powers of ten well within the periods; over a wide range, only some."""
    low, high = np.log10([period_s.min(), period_s.max()])
    powers = np.arange(np.ceil(low + 0.3), high - 0.3)
    step = 1 + len(powers) // _MOST_BANDS
    return np.asarray(10.0 ** powers[step - 1 :: step])


def candidate_rows(
    survey: Survey,
    places_m: FloatArray,
    parameters: FloatArray,
    model: Model,
    floors: FitSettings,
) -> Iterator[AnyArray]:
    """Yield the error-weighted Jacobian of a site at each place, recorded like the fullest site.

    `places_m` is [place][(x,) y].
    """
    data = survey.data
    like = data.select(data.site == fullest_site(data))
    shares = typical_shares(data, like, floors)
    on_map = on_the_map(places_m)
    at = np.column_stack([on_map, _site_depths_m(data, on_map, model)]).tolist()
    batches = 1 + 4 * len(places_m) * len(like.real_row) * len(parameters) // BATCH_BYTES
    for batch in np.array_split(np.arange(len(places_m)), min(batches, len(places_m))):
        rows = replace(
            like.select(np.tile(np.arange(len(like)), len(batch))),
            sites=tuple(Site(f"candidate {i + 1}", *at[i]) for i in batch),
            site=np.repeat(np.arange(len(batch)), len(like)),
        )
        jacobian, errors, _ = weighted_rows(survey, rows, np.tile(shares, len(batch)), parameters)
        matrix = jacobian.dense(np.float32)
        del jacobian  # Its fields are as large as the matrix.
        matrix /= errors[:, None].astype(np.float32)
        yield from np.split(matrix, len(batch))


def on_the_map(places_m: FloatArray) -> FloatArray:
    """Return [place][x, y] for [place][(x,) y]. A profile lies along x = 0."""
    return np.pad(places_m, ((0, 0), (2 - places_m.shape[1], 0)))


def is_at_sea(places_m: FloatArray, model: Model) -> BoolArray:
    """Mark the places [place][x, y] whose top cell is fixed, as the sea is."""
    columns = model.mesh.columns_at(places_m)
    return np.asarray((model.is_free.argmax(axis=0) > model.is_earth.argmax(axis=0))[columns])


def _site_depths_m(data: DataTable, places_m: FloatArray, model: Model) -> FloatArray:
    """Put new sites on the ground, or as far under it as their neighbours, as on a sea floor."""

    def ground(places: FloatArray) -> FloatArray:
        if model.background:
            return np.zeros(len(places))
        top = model.is_free.argmax(axis=0)[model.mesh.columns_at(places)]
        return np.asarray(model.mesh.z_edges_m[top])

    sites = data.site_places_m
    under = np.maximum(np.array([site.z_m for site in data.sites]) - ground(sites), 0.0)
    if "x" in model.mesh.edges_by_axis:
        return np.asarray(ground(places_m) + under[spatial.KDTree(sites).query(places_m)[1]])
    order = np.argsort(sites[:, 1])
    return np.asarray(ground(places_m) + np.interp(places_m[:, 1], sites[order, 1], under[order]))
