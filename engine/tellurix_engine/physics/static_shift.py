"""Static shifts, solved for within the forward problem.

For any model, each site's TE, TM or determinant curve is multiplied by the one real factor that
best matches its measured level. The parameters stay the model's own, so that every inversion and
appraisal allows for the shifts without knowing of them.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.problem import Geometry, Linearization, Problem
from tellurix_engine.data.table import MODES, DataTable
from tellurix_engine.earth.meshing.design import skin_depth_range_m
from tellurix_engine.linalg.jacobians import MixedRows
from tellurix_engine.prose import listing, rounded

LEVELS = ("Zxy", "Zyx", "Zdet", "rho_xy", "rho_yx", "rho_det")
"""The components that a shift changes."""
_COVER = 1000.0
_FADE = 0.3
"""A datum's weight in its curve's shift falls as this power of the period. At long periods a
level that is off may as well come from the smoothing of a deep body."""
_SHIFTED = ("TE", "TM", "det")
_LARGE_SHIFT = 10


def _with_smooth_cover(cells: Geometry, data: DataTable) -> Geometry:
    """Return the geometry with stronger lateral smoothing above the smallest skin depth.

    The data cannot tell a change there from a shift, and a smooth model would use it to offset
    the smearing of deeper bodies.
    """
    y, z = cells.centres_m.T
    column = np.unique(y, return_inverse=True)[1]
    top = np.full(column.max() + 1, np.inf)
    np.minimum.at(top, column, z)
    depth = (z - top[column])[cells.neighbours].mean(axis=1) / skin_depth_range_m(data)[0]
    return replace(cells, stiffness=1 + _COVER * (cells.neighbour_axis == 0) * np.exp(-(depth**2)))


class Shifted:
    """The shifts s of ln |Z| minimise Σ w ((ln |observed / predicted| − s) / error)² + (s / σ)².

    Unless the level of some site is known, they add up to zero: scaling all the curves alike is
    the same as scaling the whole earth.
    """

    def __init__(
        self, problem: Problem, data: DataTable, deviation: float, known: Collection[str] = ()
    ) -> None:
        """`deviation` is σ, the expected shift of ln |Z|. The `known` sites have no shift."""
        self.inner, self._data = problem, data
        self.observations = problem.observations
        self.geometry = _with_smooth_cover(problem.geometry, data)
        self.model, self.lay_out = problem.model, problem.lay_out
        mode = np.select([data.has(*MODES[name]) for name in _SHIFTED], range(len(_SHIFTED)), -1)
        power = np.select(
            [np.char.startswith(data.component, start) for start in ("Z", "rho")], [1.0, 2.0], 0.0
        )
        self._rows = rows = np.flatnonzero((mode >= 0) & (power > 0))
        self._curves, curve = np.unique(
            data.site[rows] * len(_SHIFTED) + mode[rows], return_inverse=True
        )
        self._power = power[rows]
        self._measured = np.log(np.abs(data.value[rows])) / self._power
        weight = (self._power * np.abs(data.value[rows]) / data.error[rows]) ** 2
        shortest = np.full(len(self._curves), np.inf)
        np.minimum.at(shortest, curve, data.period_s[rows])
        weight *= (shortest[curve] / data.period_s[rows]) ** _FADE
        variance = 1 / (np.bincount(curve, weight) + deviation**-2)
        is_known = np.array([site.name in known for site in data.sites])
        variance[is_known[self._curves // len(_SHIFTED)]] = 0.0
        self._mean = sparse.csr_array((weight * variance[curve], (curve, np.arange(len(rows)))))
        self._centre = np.eye(len(variance))
        if variance.all():
            self._centre -= (variance / variance.sum())[:, None]
        slot = np.full(len(data), -1)
        slot[rows] = np.arange(len(rows))
        is_phase = data.real_is_imag & data.in_logarithms
        self._reals = np.flatnonzero((slot[data.real_row] >= 0) & ~is_phase)
        self._slot = slot[data.real_row[self._reals]]
        self._curve = curve[self._slot]

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self._shifted(self.inner.predict(parameters))[0]

    def linearize(self, parameters: FloatArray) -> Linearization:
        linear, reals, slot = self.inner.linearize(parameters), self._reals, self._slot
        (levels, slopes), size = self._levels(linear.predicted), len(linear.predicted)
        predicted, factor = self._shifted(linear.predicted)
        by_shift = self._power[slot] * (1.0 if self._data.in_logarithms else predicted[reals])
        of_levels = sparse.csr_array((slopes, (slot, reals)), (len(levels), size))
        answer = sparse.csr_array((by_shift, (reals, self._curve)), (size, len(self._curves)))
        mixing = answer @ -self._centre, self._mean @ of_levels
        return Linearization(predicted, MixedRows(linear.jacobian, factor, mixing))

    def shifts(self, parameters: FloatArray) -> list[Json]:
        """Return the factor on the apparent resistivity of each site and mode, for one solve."""
        factors = np.exp(2 * self._solve(self._levels(self.inner.predict(parameters))[0]))
        return [
            {"site": self._data.sites[site].name, "mode": _SHIFTED[mode], "factor": float(factor)}
            for site, mode, factor in zip(
                *np.divmod(self._curves, len(_SHIFTED)), factors, strict=True
            )
        ]

    def _shifted(self, plain: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return a response with its best shifts, and the factor that they put on each number."""
        moved = np.zeros(len(plain))
        shifts = self._solve(self._levels(plain)[0])
        moved[self._reals] = self._power[self._slot] * shifts[self._curve]
        if self._data.in_logarithms:
            return plain + moved, np.ones(len(plain))
        return plain * np.exp(moved), np.exp(moved)

    def _levels(self, predicted: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return ln |Z|, or ½ ln ρ, of each row, and its derivatives by the row's real numbers."""
        own, power = predicted[self._reals], self._power[self._slot]
        if self._data.in_logarithms:
            return own / power, 1 / power
        squares = np.bincount(self._slot, own**2).astype(np.float64)
        return np.log(squares) / (2 * self._power), own / squares[self._slot] / power

    def _solve(self, levels: FloatArray) -> FloatArray:
        return np.asarray(self._centre @ (self._mean @ (self._measured - levels)))


def notes_on_shifts(shifts: Sequence[Json]) -> tuple[str, ...]:
    """Name the sites whose curves are shifted so far that they say little of the model's level."""
    far = [one for one in shifts if not 1 / _LARGE_SHIFT < one["factor"] < _LARGE_SHIFT]
    far.sort(key=lambda one: -abs(np.log(one["factor"])))
    if not far:
        return ()
    most = max(far[0]["factor"], 1 / far[0]["factor"])
    return (
        f"The static shifts pass a factor of {_LARGE_SHIFT} at "
        f"{listing((one['site'] for one in far), 5)}, and reach {rounded(most)}. The model's "
        "depths and resistivities rest on such shifts cancelling along the line. Check those "
        "sites, and correct any whose shift you know.",
    )
