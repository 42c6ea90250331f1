"""The trial models of an ensemble. Nothing here solves."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.appraisal import modification
from tellurix_engine.appraisal.cell_groups import mean_levels
from tellurix_engine.appraisal.methods.ensemble.settings import EnsembleSettings
from tellurix_engine.appraisal.random_fields import RandomField
from tellurix_engine.conventions import DECADE, BoolArray, FloatArray, IntArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Inputs
from tellurix_engine.core.problem import Geometry, Limited, Locked
from tellurix_engine.earth.anisotropy.tensors import NAMES, STRIKE
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing, plain

_LEAST_CONTRAST = 0.05 * DECADE
"""Levels closer than this are not worth proposing."""
_CORE_CONTRAST = 0.7 * DECADE
"""A body whose core and rim differ by this much is proposed as two nested levels."""
_CORRELATION_CELLS = 5


class Bodies:
    """Trials whose bodies have the levels' resistivities and a random outline.

    Anisotropic cells are segmented by their mean resistivity. Each level has the mean ratios and
    angles of its cells, and carries them along as it moves.
    """

    def __init__(self, inputs: Inputs, inside: BoolArray, settings: EnsembleSettings) -> None:
        geometry, self._base = inputs.problem.geometry, inputs.parameters
        means, first = mean_levels(self._base, geometry)
        if not inside[first].any():
            raise InputError("The region's resistivities are held. Set generator to fields.")
        self.levels = settings.levels or propose_levels(
            means[first], inside[first], geometry.subset(first)
        )
        self._values = np.log(self.levels)
        numbers = inputs.problem.lay_out(np.where(inside & first, np.arange(len(inside)), np.nan))
        box: tuple[slice | int, ...]
        box = tuple(slice(at.min(), at.max() + 1) for at in np.nonzero(~np.isnan(numbers)))
        if numbers.shape[1:] == (1,):  # Layers have no width for a block to fill.
            box = box[0], 0
        self._cells = ~np.isnan(numbers[box])
        self._numbers = numbers[box][self._cells].astype(np.int64)
        lattice = np.where(self._cells, inputs.problem.lay_out(self._base)[box], np.nan)
        self._labels = modification.segment(lattice, self._values)
        self._check_levels(geometry, means)
        self._changed = np.flatnonzero(np.isin(geometry.cell, geometry.cell[self._numbers]))
        self._place = np.searchsorted(geometry.cell[self._numbers], geometry.cell[self._changed])
        """[changed parameter]: its cell, among those of the region."""
        self._table = np.tile(self._values[:, None], len(self._changed))
        """[level][changed parameter]."""
        if tensors := geometry.tensors:
            fabric = tensors.per_cell(self._base - means * ~geometry.is_angle)
            fabric = np.ma.masked_invalid(fabric[:, geometry.cell[self._numbers]])
            own, labels = tensors.quantity[self._changed], self._labels[self._cells]
            for level, values in enumerate(self._table):
                typical = fabric[:, labels == level].mean(axis=1).filled(np.nan)[own]
                found = values * (own < STRIKE) + typical * (tensors.slots[self._changed] < STRIKE)
                values[:] = np.where(np.isnan(found), self._base[self._changed], found)
        ratio = settings.size_ratio if settings.size_control else None
        up, down, left, right, stay = settings.moves
        moves = [up, down, *[left, right] * (self._labels.ndim - 1), stay]
        if not sum(moves):
            raise InputError("Layers move only up and down. Give those a weight in setting moves.")
        self._scheme = modification.Scheme(len(self.levels) - 1, moves, settings.iterations, ratio)

    @property
    def segmented(self) -> FloatArray:
        """The parameters with each cell of the region at its nearest level."""
        return self._painted(self._labels)

    @property
    def warnings(self) -> tuple[str, ...]:
        found, block = [], " × ".join("3" * max(2, self._labels.ndim))
        for level, resistivity in enumerate(self.levels[:-1]):
            name = f"{plain(resistivity)} Ωm"
            if not modification.generating_cells(modification.area(self._labels, level)).any():
                found.append(
                    f"No body of {name} holds a block of {block} cells, so it is too small to "
                    "survive: every trial is without it. Choose a level nearer the background, a "
                    "larger region or a finer mesh, or use the generator fields."
                )
            elif lost := modification.lost_bodies(self._labels, level):
                which = "One body" if lost == 1 else f"{lost} bodies"
                found.append(
                    f"{which} of {name} cannot hold a block of {block} cells: too small to "
                    "survive, and left out of every trial."
                )
        return tuple(found)

    def draw(self, random: np.random.Generator) -> FloatArray:
        return self._painted(self._scheme.deform(self._labels, random))

    def _painted(self, labels: IntArray) -> FloatArray:
        parameters = self._base.copy()
        level = labels[self._cells][self._place]
        parameters[self._changed] = self._table[level, np.arange(len(level))]
        return parameters

    def _check_levels(self, geometry: Geometry, means: FloatArray) -> None:
        used = np.unique(self._labels)
        if unused := [plain(value) for k, value in enumerate(self.levels) if k not in used]:
            held = np.exp(means[self._numbers])
            raise InputError(
                f"No cell matches {listing(unused)} Ωm among the levels: the region holds "
                f"{plain(held.min())} to {plain(held.max())} Ωm, and each cell takes its nearest "
                "level. Choose levels in that range, or leave them out to have them proposed."
            )
        low, high = geometry.lower.max(), geometry.upper.min()
        if self._values.min() < low - 1e-9 or self._values.max() > high + 1e-9:
            raise InputError(
                f"The levels ({listing(map(plain, self.levels))} Ωm) go beyond the limits "
                f"({plain(np.exp(low))} to {plain(np.exp(high))} Ωm). Change levels or limits."
            )


class Fields:
    """Trials that are the model plus a smooth random field within the region."""

    warnings: tuple[str, ...] = ()

    def __init__(self, inputs: Inputs, inside: BoolArray, settings: EnsembleSettings) -> None:
        self._geometry, self._base = inputs.problem.geometry, inputs.parameters
        typical = _CORRELATION_CELLS * np.median(self._geometry.sizes_m[inside], axis=0)
        given = settings.correlation
        self.correlation_m: list[float] = (
            [given[0]] * (len(typical) - 1) + [given[1]] if given else typical.tolist()
        )
        self._field = RandomField(self._geometry, self.correlation_m)
        self._amplitude = inside * settings.amplitude * np.where(self._geometry.is_angle, 1, DECADE)

    def draw(self, random: np.random.Generator) -> FloatArray:
        field = self._field.draw(random)
        if tensors := self._geometry.tensors:
            field = np.choose(
                tensors.quantity, [field, *(self._field.draw(random) for _ in NAMES[1:])]
            )
        return self._geometry.clip(self._base + self._amplitude * field)


@dataclass(frozen=True, eq=False)
class Trials:
    """An endless numbered series of trials, on the problem with its locks and limits."""

    inputs: Inputs
    generator: Bodies | Fields
    seed: int

    @classmethod
    def of(cls, inputs: Inputs, settings: EnsembleSettings) -> "Trials":
        """Set the generator up, or raise an `InputError` if it has nothing to work on."""
        geometry = inputs.problem.geometry
        free = ~settings.constraints.locked_cells(geometry)
        inside = free & (True if settings.region is None else cells_in(settings.region, geometry))
        if not inside.any():
            raise InputError(
                "Every cell of the region is locked, so no trial could differ from the model. "
                "Move the region, or lock less."
            )
        low, high = np.log(settings.constraints.limits_ohm_m(inputs.parameters, geometry))
        problem = Limited(Locked(inputs.problem, ~free, inputs.parameters), low, high)
        wrapped = Inputs(problem, inputs.parameters[free])
        kind = Bodies if settings.kind == "bodies" else Fields
        return cls(wrapped, kind(wrapped, inside[free], settings), settings.seed)

    def __getitem__(self, index: int) -> FloatArray:
        """Return a trial's parameters, which depend on the seed and the index alone."""
        seeds = np.random.SeedSequence(self.seed, spawn_key=(index,))
        return self.generator.draw(np.random.default_rng(seeds))


def propose_levels(parameters: FloatArray, inside: BoolArray, geometry: Geometry) -> list[float]:
    """Return a body's resistivity and its background's; before them its core's, if it has one.

    The region's cells are split into the two groups that differ most. The background is the
    group that has more of the region's edge.
    """
    values = parameters[inside]
    low, high = _two_means(values)
    if high - low < _LEAST_CONTRAST:
        raise InputError(
            f"The region is nearly uniform, at about {plain(np.exp(low))} Ωm, so it has no body to "
            "deform. Draw it round a body and some of its host, or set generator to fields."
        )
    pairs = geometry.neighbours[inside[geometry.neighbours].all(axis=1)]
    faces = np.bincount(np.unique(pairs, axis=0).ravel(), minlength=len(inside))[inside]
    is_high = values > (low + high) / 2
    conductor = is_high[faces < 2 * len(geometry.axes)].mean() >= 0.5
    levels = [low, high] if conductor else [high, low]
    core, rim = _two_means(values[is_high != conductor])[:: 1 if conductor else -1]
    if abs(core - rim) >= _CORE_CONTRAST:
        levels[:1] = core, rim
    return [float(f"{value:.2g}") for value in np.exp(levels)]


def _two_means(values: FloatArray) -> tuple[float, float]:
    """Return the means of the lower and upper group at the split with the least variance left."""
    ordered = np.sort(values)
    if len(ordered) == 1:
        return float(ordered[0]), float(ordered[0])
    below = np.arange(1, len(ordered))
    sums = np.cumsum(ordered)
    low, high = sums[:-1] / below, (sums[-1] - sums[:-1]) / below[::-1]
    best = np.argmax(below * below[::-1] * (high - low) ** 2)
    return float(low[best]), float(high[best])
