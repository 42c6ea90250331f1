"""Multi-start search for the best models with each number of layers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.sounding import Sounding
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.layers.settings import MAX_LAYERS, LayerSettings
from tellurix_engine.inversion.layers.space import Bounds, Misfit, Space
from tellurix_engine.prose import count, listing

NEARLY_AS_WELL = 1.05
MAX_MINIMA = 6
_USUAL_MOST = 6
"""Try at least this many layers, and more until two further ones no longer help."""
_ROUGH_ITERATIONS, _POLISHED = 40, 16
_APART = 0.2
"""Two minima are distinct if their responses differ by this share of the smaller misfit."""


@dataclass(frozen=True, eq=False)
class Minima:
    """The distinct minima of one space, the best first."""

    space: Space
    models: FloatArray
    misfits: FloatArray
    iterations: int
    """The iterations of the three stages of the search, added up."""
    settled: bool
    """Whether the search for the best ended by itself, and not at its limit of iterations."""

    @property
    def best(self) -> FloatArray:
        return np.asarray(self.models[0])

    @property
    def least(self) -> float:
        return float(self.misfits[0])


class LayerSearch:
    """Finds and caches the minima for each number of layers, starting also from one layer fewer."""

    def __init__(
        self,
        sounding: Sounding,
        settings: LayerSettings,
        start: FloatArray | None = None,
        iterations: int = 300,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        """Check the settings against the data, without solving. `start` is an extra first guess."""
        self.sounding, self.settings = sounding, settings
        self._start, self._iterations, self._check = start, iterations, check
        self._count = len(sounding.observations.values)
        _require_a_curve(sounding)
        self.bounds = Bounds.of(sounding, settings)
        self.misfit = Misfit(sounding, settings.misfit)
        self._free: dict[int, Minima] = {}
        self.asked = settings.layers or (None if start is None else (len(start) + 1) // 2)
        if self.asked is None:
            if settings.pegs:
                raise InputError("Pegs name layers by their numbers. Set layers as well.")
        elif self.asked > MAX_LAYERS:
            raise InputError(
                f"The model has {self.asked} layers, and at most {MAX_LAYERS} can be fitted with "
                "free thicknesses. Set layers, or give a model from the method layered."
            )
        elif (free := self.space(self.asked).free) > self._count:
            raise InputError(
                f"{count(self.asked, 'layer')} have {free} free parameters, but there are only "
                f"{self._count} data. Set layers to {(self._count + 1) // 2} or fewer, peg what "
                "is known, or fit more of the data."
            )

    def space(self, layers: int) -> Space:
        """Return the space that the settings ask for, with their pegs."""
        return Space(self.misfit, layers, self.bounds, self.settings.pegs)

    def free(self, layers: int) -> Minima:
        """Return the minima with this many layers and no peg."""
        if layers not in self._free:
            fewer = [_split(self.free(layers - 1).models[:2], self.sounding)] if layers > 1 else []
            self._free[layers] = self._search(Space(self.misfit, layers, self.bounds), *fewer)
        return self._free[layers]

    @cached_property
    def curve(self) -> list[float]:
        """The least misfit of 1, 2, ... layers, without pegs."""
        most = min(MAX_LAYERS, max(1, self._count // 2))
        curve: list[float] = []
        while len(curve) < most and (
            len(curve) < max(_USUAL_MOST, (self.asked or 0) + 1, self._enough(curve) + 2)
        ):
            curve.append(self.free(len(curve) + 1).least)
        return curve

    @property
    def proposed(self) -> int:
        """The fewest layers that fit nearly as well as any number does."""
        return self._enough(self.curve)

    @cached_property
    def chosen(self) -> Minima:
        """The minima with the layers and pegs that were asked for."""
        free = self.free(self.asked or self.proposed)
        if not self.settings.pegs:
            return free
        found = self._search(self.space(free.space.layers), free.models)
        if broken := found.space.broken_pegs(found.best):
            raise InputError(
                f"The pegs contradict each other or the data: {listing(broken)} cannot be met. "
                "Loosen or remove one."
            )
        return found

    def _enough(self, curve: list[float]) -> int:
        if not curve:
            return 1
        # Schwarz's criterion, N ln ε² + p ln N: a parameter gets no credit for fitting noise.
        # With few data it needs ε² per degree of freedom, or as many parameters as data would win.
        extra, data = np.arange(len(curve)), self._count
        charge = data ** (extra / data) * np.sqrt(data / np.maximum(data - 2 * extra - 1, 1))
        fair = np.maximum(curve, 0.01 * self.misfit.of_errors) * charge
        return int(np.argmax(fair <= NEARLY_AS_WELL * fair.min())) + 1

    def _search(self, space: Space, *known: FloatArray) -> Minima:
        self._check()
        random = np.random.default_rng([self.settings.seed, space.layers])
        starts = [*known, _guesses(self.sounding, space.layers, self.settings.starts, random)]
        if self._start is not None and len(self._start) == space.size:
            starts.append(self._start[None])
        rough = space.fit(np.vstack(starts), min(_ROUGH_ITERATIONS, self._iterations), 1e-4)
        candidates = _distinct(space, rough.models[np.argsort(rough.value)], _APART / 4)[:_POLISHED]
        polished = space.fit(candidates, min(2 * _ROUGH_ITERATIONS, self._iterations), 1e-6)
        order = np.argsort(polished.value)
        best = space.fit(polished.models[order[:1]], self._iterations)
        # A search that is still crawling along a valley has not found a minimum of its own.
        others = polished.models[order[polished.settled[order]]]
        models = _distinct(space, np.vstack([best.models, others]), _APART)[:MAX_MINIMA]
        misfits = self.misfit(models)
        # One that is no better than the best of fewer layers has only lost a layer.
        fewer = self.free(space.layers - 1).least if space.layers > 1 else np.inf
        near = misfits <= max(0.99 * fewer, 1.1 * misfits[0])
        iterations = rough.iterations + polished.iterations + best.iterations
        return Minima(space, models[near], misfits[near], iterations, bool(best.settled[0]))


def _require_a_curve(sounding: Sounding) -> None:
    data = sounding.data
    places = np.column_stack([data.period_s, *map(np.nan_to_num, data.extra.values())])
    if len(np.unique(places, axis=0)) < 2:
        what = "period" if np.isfinite(data.period_s[0]) else "spacing"
        raise InputError(
            f"{data.sites[0].name} has only one {what}, which says nothing of how resistivity "
            f"changes with depth. Give a sounding with two {what}s or more."
        )


def _distinct(space: Space, models: FloatArray, apart: float) -> FloatArray:
    """Keep the first of each group of models with nearly equal responses, as along one valley."""
    residuals = space.misfit.linearize(models)[0]
    reach = apart * np.maximum(np.linalg.norm(residuals, axis=1), 100 * space.exact)
    kept = [0]
    for index in range(1, len(models)):
        if np.all(np.linalg.norm(residuals[kept] - residuals[index], axis=1) > reach[kept]):
            kept.append(index)
    return models[kept]


def _guesses(
    sounding: Sounding, layers: int, number: int, random: np.random.Generator
) -> FloatArray:
    """Return the data's `sketch` cut into equal layers in ln z, and `number` random variants."""
    depth, rho = np.log(sketch(sounding.data))
    top, bottom = depth[0] - 0.7, depth[-1] + 0.2
    interfaces = np.sort(random.uniform(top, bottom, (number + 1, layers - 1)), axis=1)
    interfaces[0] = np.linspace(top, bottom, layers + 1)[1:-1]
    edges = np.pad(interfaces, ((0, 0), (1, 1)), constant_values=((0, 0), (top, bottom)))
    level = np.interp((edges[:, 1:] + edges[:, :-1]) / 2, depth, rho)
    level += np.linspace(0, 2.5, number + 1)[:, None] * random.standard_normal(level.shape)
    thickness = np.diff(np.exp(interfaces), prepend=0, axis=1)
    return np.hstack([level, np.log(np.maximum(thickness, 1e-9))])


def _split(models: FloatArray, sounding: Sounding) -> FloatArray:
    """Return models with one more layer: each layer cut in two, with or without a contrast."""
    layers, found = (models.shape[1] + 1) // 2, []
    deepest = sketch(sounding.data)[0][-1]
    for model in models:
        rho, thickness = model[:layers], np.exp(model[layers:])
        for j in range(layers):
            whole = thickness[j] if j < layers - 1 else max(deepest - thickness.sum(), deepest / 3)
            for share, contrast in ((0.5, 0.0), (0.1, 1.0), (0.1, -1.0), (0.7, 0.5), (0.7, -0.5)):
                parts = [share * whole, (1 - share) * whole][: 1 + (j < layers - 1)]
                cut = [*thickness[:j], *parts, *thickness[j + 1 :]]
                found.append([*np.insert(rho, j, rho[j] + contrast), *np.log(cut)])
    return np.array(found)
