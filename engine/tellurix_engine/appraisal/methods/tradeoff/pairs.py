"""How two parameters trade against each other: the misfit over their plane, and its valley."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.layers.space import Space
from tellurix_engine.settings import refuse_unknown

_POINTS, _MARGIN = 25, 0.15


@dataclass(frozen=True, eq=False)
class PairMap:
    """Misfits as [second][first] over the values `first` and `second`."""

    first: FloatArray
    second: FloatArray
    refitted: FloatArray
    """With all other parameters fitted again at each point."""
    fixed: FloatArray
    """With all other parameters as in the best model."""
    valley: FloatArray
    """The best second for each first, with all else fitted again."""
    valley_misfit: FloatArray


def pair_indices(space: Space, names: tuple[str, str]) -> list[int]:
    parameters = space.quantities.names[: space.size]
    refuse_unknown(names, parameters, "parameter")
    pair = [parameters.index(name) for name in names]
    if names[0] == names[1] or np.any(space.upper[pair] <= space.lower[pair]):
        raise InputError(
            "A pair is two different parameters, and neither may be pegged to a value."
        )
    return pair


def pair_map(space: Space, acceptable: FloatArray, names: tuple[str, str]) -> PairMap:
    """Map the plane a little beyond the acceptable models, of which the first is the best."""
    pair = pair_indices(space, names)
    low, high = acceptable[:, pair].min(axis=0), acceptable[:, pair].max(axis=0)
    margin = _MARGIN * np.maximum(high - low, 0.1)
    low = np.maximum(low - margin, space.lower[pair])
    high = np.minimum(high + margin, space.upper[pair])
    first, second = np.linspace(low, high, _POINTS).T
    points = np.stack(np.meshgrid(first, second), axis=-1).reshape(-1, 2)

    def refit(starts: FloatArray, held: list[int], at: FloatArray) -> tuple[FloatArray, FloatArray]:
        lower, upper = (np.tile(ends, (len(starts), 1)) for ends in (space.lower, space.upper))
        lower[:, held] = upper[:, held] = at
        found = space.fit(starts, 25, 1e-4, (lower, upper))
        return found.models, found.value

    apart = (points[:, None] - acceptable[:, pair]) / (high - low)
    models, value = refit(acceptable[(apart**2).sum(axis=2).argmin(axis=1)], pair, points)
    node = np.arange(len(points)).reshape(_POINTS, _POINTS)
    for _ in range(3):  # A point that ended in a poorer minimum starts again from a neighbour's.
        padded = np.pad(node, 1, mode="edge")
        around = np.stack(
            [padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]]
        )
        around = around.reshape(4, -1)
        lowest = around[value[around].argmin(axis=0), node.ravel()]
        rows = np.flatnonzero(value > value[around].mean(axis=0) + 0.01)
        if not len(rows):
            break
        again, lower_value = refit(models[lowest[rows]], pair, points[rows])
        better = lower_value < value[rows]
        models[rows[better]], value[rows[better]] = again[better], lower_value[better]

    floor = node[value[node].argmin(axis=0), np.arange(_POINTS)]
    valley, _ = refit(models[floor], pair[:1], first[:, None])
    frozen = np.tile(acceptable[0], (len(points), 1))
    frozen[:, pair] = points
    refitted, fixed = (np.sqrt(space.squares(grid)[0])[node] for grid in (models, frozen))
    return PairMap(
        np.exp(first),
        np.exp(second),
        refitted,
        fixed,
        np.exp(valley[:, pair[1]]),
        space.misfit(valley),
    )
