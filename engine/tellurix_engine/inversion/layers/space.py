"""The models of n layers that are allowed, and the misfit of each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.core.problem import Observations
from tellurix_engine.core.sounding import Sounding
from tellurix_engine.earth.meshing.sketch import apparent_resistivities, sketch
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.layers.descent import Descent, descend
from tellurix_engine.inversion.layers.quantities import Quantities, span, split, title
from tellurix_engine.inversion.layers.settings import LayerSettings, Peg
from tellurix_engine.prose import count, plain

PAPER_LIMITS_OHM_M, PAPER_THINNEST_M = (0.1, 1e4), 1.0
_STIFFNESS = 400.0
"""A pegged depth or conductance that is off by 1 / this costs as much as the data's errors do."""
_EXACT = 1e-4
"""A misfit below this fraction of the errors counts as zero."""


@dataclass(frozen=True)
class Bounds:
    """The limits on every layer's resistivity and thickness."""

    rho_ohm_m: tuple[float, float]
    thickness_m: tuple[float, float]
    notes: tuple[str, ...]

    @staticmethod
    def of(sounding: Sounding, settings: LayerSettings) -> "Bounds":
        depth, _ = sketch(sounding.data)
        apparent, notes = apparent_resistivities(sounding.data), []
        low, high = settings.limits or PAPER_LIMITS_OHM_M
        if not settings.limits and len(apparent):
            least, most = np.percentile(apparent, [5, 95], method="nearest")
            low = max(_decade_below(least / 10), 1e-6) if least < 3 * low else low
            high = min(100 * _decade_below(most), 1e9) if most > high / 3 else high
            if (low, high) != PAPER_LIMITS_OHM_M:
                notes.append(
                    f"The apparent resistivity runs from {plain(least)} to {plain(most)} Ωm, so "
                    f"the limits were widened to {plain(low)} and {plain(high)} Ωm."
                )
        thinnest = settings.min_thickness_m or min(PAPER_THINNEST_M, _decade_below(depth[0] / 5))
        if not settings.min_thickness_m and thinnest < PAPER_THINNEST_M:
            notes.append(
                f"The data sense the top {plain(depth[0])} m, so layers may be as thin as "
                f"{plain(thinnest)} m."
            )
        thickest = max(min(100 * _decade_below(depth[-1]), 1e7), 10 * thinnest)
        return Bounds((low, high), (thinnest, thickest), tuple(notes))


def _decade_below(value: float) -> float:
    return float(10.0 ** math.floor(math.log10(value)))


class Misfit:
    """The misfit ‖weights × (predicted − observed)‖ of layered models, as ε or as the RMS."""

    def __init__(self, sounding: Sounding, name: str) -> None:
        self.sounding, self.name = sounding, name
        self._logarithmic = name == "epsilon"
        self._data = data = sounding.logarithms if self._logarithmic else sounding.observations
        if self._logarithmic:
            self._weights = _epsilon_weights(data)
        else:
            self._weights = 1 / data.errors / math.sqrt(len(data.errors))
        self.of_errors = float(np.linalg.norm(self._weights * data.errors))
        """The misfit if every datum were off by its error."""
        self.solves = 0

    def linearize(self, models: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = self.sounding.respond(models, self._logarithmic)
        self.solves += len(models)
        return (values - self._data.values) * self._weights, slopes * self._weights[:, None]

    def __call__(self, models: FloatArray) -> FloatArray:
        return np.asarray(np.linalg.norm(self.linearize(models)[0], axis=1))


def _epsilon_weights(data: Observations) -> FloatArray:
    """Return weights that make ε² the mean over amplitude and phase of 1 / error-weighted means.

    DC alone is an amplitude. Beside MT it gets half the weight, on the scale of MT's errors, so
    that a noisy curve cannot drown an accurate one.
    """
    kinds, kind = np.unique(data.labels["kind"], return_inverse=True)
    squared = 1 / data.errors / np.bincount(kind, 1 / data.errors)[kind]
    is_dc = data.labels["kind"] == "dc"
    if is_dc.all() or not is_dc.any():
        return np.asarray(np.sqrt(squared / len(kinds)))
    squared[~is_dc] /= len(kinds) - 1
    of_errors = np.bincount(is_dc, squared * data.errors**2)
    squared[is_dc] *= of_errors[0] / of_errors[1]
    return np.asarray(np.sqrt(squared / 2))


class Space:
    """The allowed models of n layers. Pegs bound parameters, and penalise derived quantities."""

    def __init__(
        self, misfit: Misfit, layers: int, bounds: Bounds, pegs: Mapping[str, Peg] | None = None
    ) -> None:
        self.misfit, self.layers, self.bounds, self.pegs = misfit, layers, bounds, dict(pegs or {})
        self.quantities = Quantities.of(layers)
        self.size = 2 * layers - 1
        ends = [bounds.rho_ohm_m] * layers + [bounds.thickness_m] * (layers - 1)
        self.outer = np.log(ends).T
        """[low, high][parameter], before any peg."""
        self.lower, self.upper = self.outer.copy()
        self._ties: list[tuple[int, float, float]] = []
        for name in sorted(self.pegs, key=self._index):
            self._peg(name)
        self.free = int((self.upper > self.lower).sum()) - sum(a == b for _, a, b in self._ties)
        self.exact = _EXACT * misfit.of_errors

    def squares(
        self, models: FloatArray, stiffness: float = _STIFFNESS
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the squared misfit with the pegs' part, its gradient, and 2 JᵀJ."""
        residuals, slopes = self.misfit.linearize(models)
        for index, low, high in self._ties:
            value, slope = self.quantities.measure(models, np.full(len(models), index))
            excess, weight = value - np.clip(value, low, high), stiffness * self.misfit.of_errors
            slope *= weight * ((excess != 0) | (low == high))[:, None]
            residuals = np.column_stack([residuals, weight * excess])
            slopes = np.concatenate([slopes, slope[:, None]], axis=1)
        across = 2 * slopes.transpose(0, 2, 1)
        squares = np.einsum("kn,kn->k", residuals, residuals)
        return squares, (across @ residuals[:, :, None])[:, :, 0], across @ slopes

    def fit(
        self,
        starts: FloatArray,
        iterations: int,
        tolerance: float = 1e-9,
        limits: tuple[FloatArray, FloatArray] | None = None,
    ) -> Descent:
        """Minimise ln(misfit²) from each start."""
        lower, upper = limits or (self.lower, self.upper)
        # Stiff ties from the first step on would hold each start in the valley where it began.
        ramp = (_STIFFNESS / 400, _STIFFNESS / 20) if self._ties else ()
        for stiffness in (*ramp, _STIFFNESS):

            def objective(
                models: FloatArray, _: IntArray, stiffness: float = stiffness
            ) -> tuple[FloatArray, FloatArray, FloatArray]:
                squares, gradient, curvature = self.squares(models, stiffness)
                squares += self.exact**2
                return (
                    np.log(squares),
                    gradient / squares[:, None],
                    curvature / squares[:, None, None],
                )

            found = descend(objective, starts, lower, upper, iterations, tolerance)
            starts = found.models
        return found

    def broken_pegs(self, model: FloatArray) -> list[str]:
        """Name the pegs that a model misses by over 2%, as when they contradict each other."""
        values = self.quantities.table(model[None])[0]
        return [
            self.quantities.names[index]
            for index, low, high in self._ties
            if not low - 0.02 <= values[index] <= high + 0.02
        ]

    def _index(self, name: str) -> int:
        if name in self.quantities.names:
            return self.quantities.names.index(name)
        cause = (
            "is the half-space, which has only rho"
            if split(name)[1] == self.layers
            else "is not there"
        )
        raise InputError(
            f"The peg on {name} cannot be used: with {count(self.layers, 'layer')}, layer "
            f"{split(name)[1]} {cause}. Remove the peg, or set more layers."
        )

    def _peg(self, name: str) -> None:
        peg, index = self.pegs[name], self._index(name)
        ends = peg if isinstance(peg, tuple) else (peg, peg)
        low, high = math.log(ends[0] or 1e-300), math.log(ends[1] or 1e300)
        rising = self.quantities.linear[index] + self.quantities.summed[index] > 0
        corners = np.where([rising, ~rising], self.lower, self.upper)
        least, most = self.quantities.table(corners)[:, index]
        if low > most + 1e-9 or high < least - 1e-9:
            remedy = "limits" if name.startswith("rho") else "limits or min_thickness_m"
            raise InputError(
                f"The peg on {name} ({title(name).lower()}), "
                f"{span(name, *dict.fromkeys(filter(None, ends)))}, lies outside its limits of "
                f"{span(name, math.exp(least), math.exp(most))}. Change the pegs, or set {remedy}."
            )
        if name == "depth1":
            index = self._index("h1")
        if index < self.size:
            self.lower[index], self.upper[index] = np.clip([low, high], least, most)
        else:
            self._ties.append((index, low, high))
