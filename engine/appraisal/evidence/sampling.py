"""Members of the calibrated ensemble: minima of the objective with its assumptions drawn at random.

Each member fits data with new noise, measures its structure from a random reference, and has its
own weights and sharpness. This is randomise-then-optimise (Bardsley and others, 2014).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from engine.appraisal.cell_groups import mean_levels
from engine.appraisal.evidence.descent import Descent
from engine.appraisal.evidence.objective import Objective, Point
from engine.appraisal.evidence.optimum import Optimum
from engine.appraisal.evidence.sensitivities import typical_hessian
from engine.appraisal.random_fields import RandomField
from engine.conventions import DECADE, FloatArray
from engine.problem import Geometry

_IN_HOST, _IN_BODIES = 0.5 * DECADE, 1.15 * DECADE
"""The reference's standard deviation. Less is known of the inside of a body than of its host."""
_BODY, _SKIRT = (0.4, 0.9), 3
"""The anomaly in ln ρ over which a cell comes to count as a body's; the cells added round it."""
_MORE_CONTRAST = 1.3 * DECADE, 2.5 * DECADE
"""The most that the reference adds to conductors and to resistors, which the structure fades."""
_CELLS = 2.5
"""The reference's correlation length. Cells grow as resolution falls, so it is counted in them."""
_SOFTNESS, _WEIGHT, _LATERAL = (0.05, 0.5), (0.3, 1.0), (0.5, 2.0)
"""The ranges that are drawn from, evenly in their logarithms."""
_STEPS, _MORE_STEPS, _TIGHTENINGS, _TIGHTER = 4, 3, 3, 0.7


def draw_objective(optimum: Optimum, random: np.random.Generator) -> tuple[Objective, FloatArray]:
    """Return a member's own objective, and the model that its search starts from."""
    objective, geometry = optimum.objective, optimum.objective.problem.geometry
    softness, weight, lateral = (
        math.exp(random.uniform(*np.log(ends))) for ends in (_SOFTNESS, _WEIGHT, _LATERAL)
    )
    reference = _reference(optimum, random)
    structure = objective.structure
    is_lateral = structure.axis < len(geometry.axes) - 1
    weights = structure.weights * weight * np.where(is_lateral, lateral, 1 / lateral) ** 0.5
    structure = replace(structure, weights=weights, softness=softness, reference=reference)
    values = objective.values + objective.errors * random.standard_normal(len(objective.values))
    # The start takes on as much of the reference as, to first order, the data do not see.
    at, sensitivities = optimum.point.parameters, optimum.sensitivities
    spread, seen = optimum.freedom.spread(), sensitivities.times(reference)[:, None]
    undone = sensitivities.solve(typical_hessian(objective.structure, at), spread, seen)[:, 0]
    start = optimum.freedom.clip(at + reference - undone)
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
    for number in range(1, _TIGHTENINGS + 1):
        values = measured + (objective.values - measured) * _TIGHTER**2
        objective = replace(objective, values=values, errors=objective.errors * _TIGHTER)
        sensitivities = replace(sensitivities, rows=sensitivities.rows / np.float32(_TIGHTER))
        descent = Descent(objective, points[-1].parameters, sensitivities, optimum.freedom)
        points = list(islice(descent, 1 + _MORE_STEPS))
        sensitivities = descent.sensitivities
        yield f"tightened {number}", points[-1]


def _reference(optimum: Optimum, random: np.random.Generator) -> FloatArray:
    geometry = optimum.objective.problem.geometry
    levels = mean_levels(optimum.point.parameters, geometry)[0]
    z, row = np.unique(geometry.centres_m[:, -1], return_inverse=True)
    anomaly = levels - np.array([np.median(levels[row == k]) for k in range(len(z))])[row]
    in_body = np.interp(np.abs(anomaly), _BODY, [0.0, 1.0])
    gains = random.uniform(0, _MORE_CONTRAST) * [-1, 1]
    reference = in_body * np.where(anomaly < 0, *gains)
    pairs = geometry.neighbours
    for _ in range(_SKIRT):
        np.maximum.at(in_body, pairs.ravel(), in_body[pairs[:, ::-1].ravel()])
    reference += (_IN_HOST + (_IN_BODIES - _IN_HOST) * in_body) * _field(geometry, random)
    if len(z) < len(np.unique(geometry.cell)):
        # Cells that are wider than they lie deep are each seen by a site, and only stall a search.
        depth = geometry.centres_m[:, -1] - z[0]
        reference *= np.minimum(1, depth / (2 * np.median(geometry.sizes_m[:, 0])))
    return np.asarray(reference * (optimum.freedom.group >= 0) * ~geometry.is_angle)


def _field(geometry: Geometry, random: np.random.Generator) -> FloatArray:
    """Draw a field of unit variance that is smooth from cell to cell, and has no anisotropy."""
    places = [np.unique(along, return_inverse=True)[1] for along in geometry.centres_m.T]
    centres = np.column_stack(places).astype(np.float64)
    lattice = replace(geometry, centres_m=centres, sizes_m=np.ones_like(centres))
    return np.asarray(RandomField(lattice, [_CELLS] * len(places)).draw(random))
