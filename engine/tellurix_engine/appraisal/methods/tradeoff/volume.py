"""The volume of acceptable models: where the axes leave it, and how far it reaches.

An extreme is found by pulling a model against a barrier: minimise −μ q(x) − ln(limit² − misfit²)
for a rising pull μ. Every step stays inside the volume, so the model follows a curved valley to its
end, and stops within 1 / μ of it in ln q.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.inversion.layers.descent import Descent, descend
from tellurix_engine.inversion.layers.space import Space

Aim = Callable[[FloatArray, IntArray], tuple[FloatArray, FloatArray]]
"""What each model is to make large, and its gradient."""

_GENTLE, _FIRM = (2.0, 15.0), (100.0, 1000.0)
_RESTARTS, _ROUNDS = 5, 3
_ON_LIMIT = 2e-3


@dataclass(frozen=True, eq=False)
class Reach:
    """The least and the greatest of some quantities. Arrays are [quantity][least, greatest]."""

    models: FloatArray
    values: FloatArray
    """Logarithms."""
    is_open: BoolArray
    """Whether a limit, and neither the data nor a peg, stopped the search."""


class Volume:
    """The models of a space whose misfit is at most `limit`. `inside` are some of them."""

    def __init__(self, space: Space, limit: float, inside: FloatArray, seed: int) -> None:
        self.space, self.limit, self.best = space, limit, inside[0]
        self.found = inside[self.holds(inside)]
        """Every acceptable model met so far."""
        self._random = np.random.default_rng(seed)

    def holds(self, models: FloatArray) -> BoolArray:
        return self.space.squares(models)[0] < self.limit**2

    def along_axes(self) -> Reach:
        """Move each parameter alone until the misfit first reaches the limit."""
        space, size = self.space, self.space.size
        axis = np.repeat(np.eye(size), 2, axis=0)
        ends = np.column_stack([space.lower, space.upper]).ravel()
        whole = axis * (ends[:, None] - self.best)
        good, bad = np.zeros(2 * size), np.full(2 * size, np.inf)
        for share in np.geomspace(1e-3, 1, 25):
            holds = self.holds(self.best + share * whole)
            good[holds & np.isinf(bad)] = share
            bad[~holds & np.isinf(bad)] = share
        bad = np.minimum(bad, 1)
        for _ in range(20):
            middle = (good + bad) / 2
            holds = self.holds(self.best + middle[:, None] * whole)
            good, bad = np.where(holds, middle, good), np.where(holds, bad, middle)
        models = (self.best + good[:, None] * whole).reshape(size, 2, size)
        values = models[np.arange(size), :, np.arange(size)]
        return Reach(models, values, self._on_limit(values, np.arange(size)))

    def sample(self, number: int) -> FloatArray:
        """Return acceptable models, each pulled from a known one in a random direction."""
        direction = self._random.standard_normal((number, self.space.size))
        direction *= np.geomspace(0.3, 30, number)[:, None] / np.sqrt(self.space.size)

        def aim(models: FloatArray, which: IntArray) -> tuple[FloatArray, FloatArray]:
            return (models * direction[which]).sum(axis=1), direction[which]

        return self._pull(aim, self._random.choice(self.found, number), [1.0], 12).models

    def extremes(self, quantities: IntArray, check: Callable[[], None]) -> Reach:
        """Make each quantity least and greatest with all else free, from many starts."""
        index, sign = np.repeat(quantities, 2), np.tile([-1.0, 1.0], len(quantities))

        def pull(tasks: IntArray, starts: FloatArray, pulls: tuple[float, ...]) -> Descent:
            def aim(models: FloatArray, which: IntArray) -> tuple[FloatArray, FloatArray]:
                task = tasks[which]
                value, slope = self.space.quantities.measure(models, index[task])
                return sign[task] * value, sign[task, None] * slope

            check()
            return self._pull(aim, starts, pulls, 40)

        def scores() -> FloatArray:
            return np.asarray(self.space.quantities.table(self.found)[:, index] * sign)

        every = np.arange(len(index))
        pull(every, np.tile(self.best, (len(every), 1)), _GENTLE)
        # One quantity's extreme often lies in a valley that leads further for another.
        for _ in range(_ROUNDS):
            before = scores()
            starts = self._random.integers(len(self.found), size=(_RESTARTS, len(every)))
            starts[0] = before.argmax(axis=0)
            pull(np.tile(every, _RESTARTS), self.found[starts.ravel()], _GENTLE)
            if np.all(scores().max(axis=0) < before.max(axis=0) + 0.02):
                break
        for _ in range(_ROUNDS):
            last = pull(every, self.found[scores().argmax(axis=0)], _FIRM)
            if np.all(scores().max(axis=0) < scores()[-len(every) :].diagonal() + 2 / _FIRM[-1]):
                break

        models = self.found[scores().argmax(axis=0)]
        values = self.space.quantities.measure(models, index)[0].reshape(-1, 2)
        # A sum or a ratio is open if limits bear most of the pull.
        resting = np.abs(last.models[:, None] - self.space.outer).min(axis=1) < _ON_LIMIT
        resting &= self.space.upper > self.space.lower
        borne = (np.abs(last.gradient) * resting).max(axis=1).reshape(-1, 2) / _FIRM[-1]
        own = quantities < self.space.size
        is_open = borne > 0.5
        is_open[own] = self._on_limit(values[own], quantities[own])
        return Reach(models.reshape(len(quantities), 2, -1), values, is_open)

    def _on_limit(self, values: FloatArray, parameters: IntArray) -> BoolArray:
        space = self.space
        resting = np.abs(values - space.outer.T[parameters]) < _ON_LIMIT
        return np.asarray(resting & (space.upper > space.lower)[parameters, None])

    def _pull(
        self, aim: Aim, starts: FloatArray, pulls: Sequence[float], iterations: int
    ) -> Descent:
        for strength in pulls:

            def objective(
                models: FloatArray, which: IntArray, strength: float = strength
            ) -> tuple[FloatArray, FloatArray, FloatArray]:
                squares, gradient, curvature = self.space.squares(models)
                inside = squares < self.limit**2 * (1 - 1e-8)  # The margin outlasts rounding.
                slack = np.where(inside, self.limit**2 - squares, 1.0)
                height, slope = aim(models, which)
                gradient /= slack[:, None]
                curvature /= slack[:, None, None]
                curvature += gradient[:, :, None] * gradient[:, None, :]
                value = np.where(inside, -strength * height - np.log(slack), np.inf)
                return value, gradient - strength * slope, curvature

            found = descend(objective, starts, self.space.lower, self.space.upper, iterations, 2e-3)
            starts = found.models
        self.found = np.vstack([self.found, found.models])
        return found
