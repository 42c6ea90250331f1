"""Members of the calibrated ensemble: minima of the objective with its assumptions drawn at random.

Each member fits data with new noise, measures its structure from a random reference, and has its
own weights and sharpness. This is randomise-then-optimise (Bardsley and others, 2014).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from tellurix_engine.appraisal.cell_groups import mean_levels
from tellurix_engine.appraisal.evidence.descent import Descent
from tellurix_engine.appraisal.evidence.objective import Objective, Point
from tellurix_engine.appraisal.evidence.optimum import Optimum
from tellurix_engine.appraisal.evidence.sensitivities import typical_hessian
from tellurix_engine.appraisal.random_fields import RandomField
from tellurix_engine.conventions import DECADE, FloatArray, IntArray
from tellurix_engine.core.problem import Geometry

_IN_HOST, _IN_BODIES = 0.5 * DECADE, 1.0 * DECADE
"""The reference's standard deviation. Less is known of the inside of a body than of its host."""
_CONDUCTOR, _RESISTOR = (0.4, 1.2), (0.25, 0.7)
"""The anomalies in ln ρ over which a cell comes to count as a body's."""
_SKIRT = 2
"""The cells round a body that vary as it does."""
_SPREADS = 10, 5
"""The most steps in which a conductor spreads sideways, and downward."""
_MORE_RESISTIVE = 2.5 * DECADE
"""The most that is added to a resistor, whose contrast the data hardly see."""
_CELLS, _LAYERS = 2.5, 1.2
"""The reference's correlation length. Cells grow as resolution falls, so it is counted in them."""
_BLEND, _SOFTER = (0.5, 0.6), 10.0
"""The beta distribution of the base's share, and the factor on e when that share is 1."""
_WEIGHT, _LATERAL = (0.3, 1.0), (0.5, 2.0)
"""The ranges that are drawn from, evenly in their logarithms."""
_STEPS, _MORE_STEPS, _TIGHTENINGS, _TIGHTER = 4, 3, 4, 0.7


@dataclass(frozen=True, eq=False)
class _Prior:
    """How the random reference varies over the cells."""

    peers: IntArray
    """[parameter]: the same number for the cells whose median is their host's level."""
    correlation_cells: float
    strength: FloatArray | float


def _prior(geometry: Geometry) -> _Prior:
    """Compare a cell with those at its depth, and a layer with all the layers."""
    if geometry.dimensions == 1:
        return _Prior(np.zeros(len(geometry), np.int64), _LAYERS, 1.0)
    z = geometry.centres_m[:, -1]
    # Cells that are wider than they lie deep are each seen by a site, and only stall a search.
    strength = np.minimum(1, (z - z.min()) / (2 * np.median(geometry.sizes_m[:, 0])))
    return _Prior(np.unique(z, return_inverse=True)[1], _CELLS, strength)


def draw_objective(
    optimum: Optimum, base: FloatArray, random: np.random.Generator
) -> tuple[Objective, FloatArray]:
    """Return a member's own objective, and the model that its search starts from.

    The optimum draws a conductor too compact, and a smooth base model too wide. A member sets out
    from a mean of their conductivities, with the optimum's conductors widened at random.
    """
    objective, geometry = optimum.objective, optimum.objective.problem.geometry
    best, share = optimum.point.parameters, random.beta(*_BLEND)
    blend = -np.log((1 - share) * _widened(best, geometry, random) + share * np.exp(-base))
    blend = np.where(geometry.is_angle | (optimum.freedom.group < 0), best, blend)
    change = _random_change(blend, geometry, random) * (optimum.freedom.group >= 0)
    # The start takes on as much of the change as, to first order, the data do not see.
    structure, sensitivities = objective.structure, optimum.sensitivities
    spread, seen = optimum.freedom.spread(), sensitivities.times(change)[:, None]
    undone = sensitivities.solve(typical_hessian(structure, best), spread, seen)[:, 0]

    lateral, weight = (math.exp(random.uniform(*np.log(ends))) for ends in (_LATERAL, _WEIGHT))
    is_lateral = structure.axis < len(geometry.axes) - 1
    structure = replace(
        structure,
        weights=structure.weights * weight * np.where(is_lateral, lateral, 1 / lateral) ** 0.5,
        softness=structure.softness * _SOFTER**share,
        reference=blend - best + change,
    )
    values = objective.values + objective.errors * random.standard_normal(len(objective.values))
    start = optimum.freedom.clip(blend + change - undone)
    return replace(objective, values=values, structure=structure), start


def refits(
    optimum: Optimum, objective: Objective, start: FloatArray
) -> Iterator[tuple[str, Point]]:
    """Yield the start and its refit; then refits that follow the measured data more closely."""
    descent = Descent(objective, start, optimum.sensitivities, optimum.freedom)
    points = list(islice(descent, 1 + _STEPS))
    yield "trial", points[0]
    yield "refitted", points[-1]
    measured, sensitivities = optimum.objective.values, descent.sensitivities
    best = optimum.point.parameters
    for number in range(1, _TIGHTENINGS + 1):
        values = measured + (objective.values - measured) * _TIGHTER**2
        structure = replace(objective.structure, reference=_TIGHTER * objective.structure.reference)
        objective = replace(
            objective, values=values, errors=_TIGHTER * objective.errors, structure=structure
        )
        start = best + (_TIGHTER if number > 1 else 1.0) * (points[-1].parameters - best)
        sensitivities = sensitivities.tightened(_TIGHTER)
        descent = Descent(objective, start, sensitivities, optimum.freedom)
        points = list(islice(descent, 1 + _MORE_STEPS))
        sensitivities = descent.sensitivities
        yield f"tightened {number}", points[-1]


def _anomaly(model: FloatArray, geometry: Geometry) -> FloatArray:
    """Return each cell's ln ρ less the median of its peers."""
    levels, peers = mean_levels(model, geometry)[0], _prior(geometry).peers
    medians = np.array([np.median(levels[peers == k]) for k in range(peers.max() + 1)])
    return np.asarray(levels - medians[peers])


def _widened(model: FloatArray, geometry: Geometry, random: np.random.Generator) -> FloatArray:
    """Return the conductivities, with each conductor's conductance spread over more cells."""
    conductivity, sizes = np.exp(-model), geometry.sizes_m.prod(axis=1)
    excess = -conductivity * np.expm1(np.minimum(_anomaly(model, geometry) + _CONDUCTOR[1], 0))
    is_down = geometry.neighbour_axis == len(geometry.axes) - 1
    sideways = np.vstack([geometry.neighbours[~is_down], geometry.neighbours[~is_down, ::-1]])
    spread, width = excess * sizes, random.uniform()
    for pairs, most in zip((sideways, geometry.neighbours[is_down]), _SPREADS, strict=True):
        for _ in range(round(most * width)):
            flow = spread[pairs[:, 0]] / (2 * len(geometry.axes) - 1)
            spread = spread + np.bincount(
                pairs.ravel(), np.outer(flow, [-1, 1]).ravel(), len(model)
            )
    return np.asarray(conductivity - excess + spread / sizes)


def _random_change(
    model: FloatArray, geometry: Geometry, random: np.random.Generator
) -> FloatArray:
    """Draw a random field that is strongest in the bodies, and make the resistors stronger."""
    anomaly, prior = _anomaly(model, geometry), _prior(geometry)
    conductor = np.interp(-anomaly, _CONDUCTOR, [0, 1])
    resistor = np.interp(anomaly, _RESISTOR, [0, 1])
    change = resistor * random.uniform(0, _MORE_RESISTIVE)
    in_body = conductor + resistor
    pairs = geometry.neighbours
    for _ in range(_SKIRT):
        np.maximum.at(in_body, pairs.ravel(), in_body[pairs[:, ::-1].ravel()])
    field = _field(geometry, prior.correlation_cells, random)
    change += (_IN_HOST + (_IN_BODIES - _IN_HOST) * in_body) * field
    return np.asarray(change * prior.strength * ~geometry.is_angle)


def _field(geometry: Geometry, cells: float, random: np.random.Generator) -> FloatArray:
    """Draw a field of unit variance that is smooth from cell to cell, and has no anisotropy."""
    places = [np.unique(along, return_inverse=True)[1] for along in geometry.centres_m.T]
    centres = np.column_stack(places).astype(np.float64)
    lattice = replace(geometry, centres_m=centres, sizes_m=np.ones_like(centres))
    return np.asarray(RandomField(lattice, [cells] * len(places)).draw(random))
