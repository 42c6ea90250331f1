"""The ends of a range: the models that take a measure furthest before the evidence objects."""

from dataclasses import dataclass
from itertools import islice
from typing import Literal, Protocol

from tellurix_engine.appraisal.evidence.descent import Descent, Push
from tellurix_engine.appraisal.evidence.objective import Point
from tellurix_engine.appraisal.evidence.optimum import Optimum
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Context

Side = Literal[-1, 1]

_AIM = 0.95
"""Of a ceiling, so that most steps end within it."""
_SETTLED, _SPAN, _MOST_STEPS = 0.06, 2, 12
"""A walk ends once so many steps add less than this share to the distance gone."""
_OBJECTION = 0.55
"""The data object to a model once χ² alone has risen by this share of a verdict's threshold."""
_BEYOND = 2.5


class Differentiable(Protocol):
    def __call__(self, parameters: FloatArray) -> float: ...

    def gradient(self, parameters: FloatArray) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class End:
    point: Point
    is_open: bool
    """Whether the data never objected."""
    way: list[tuple[Point, bool]]
    """Each model visited, and whether it is allowed."""


def find_end(
    optimum: Optimum,
    measure: Differentiable,
    side: Side,
    threshold: float,
    context: Context,
    is_growing: bool = False,
) -> End:
    """Walk from the optimum to the least (−1) or the greatest value that the threshold allows.

    The structure alone would stop a body from growing stronger or larger, whatever the data. On
    such a side the walk goes on, well past the threshold, until the data object too.
    """
    start, sensitivities = optimum.point, optimum.sensitivities
    objection = _OBJECTION * optimum.threshold("verdict")

    def gone(point: Point) -> float:
        return side * (measure(point.parameters) - measure(start.parameters))

    def is_unopposed(point: Point) -> bool:
        return is_growing and point.misfit - start.misfit <= objection

    last, way = start, [(start, True)]
    for ceiling in (threshold, _BEYOND * threshold):
        push = Push(
            lambda parameters: side * measure(parameters),
            lambda parameters: side * measure.gradient(parameters),
            start.value + _AIM * ceiling,
        )
        descent = Descent(optimum.objective, last.parameters, sensitivities, optimum.freedom, push)
        reached = [gone(last)]
        most = min(_MOST_STEPS, optimum.settings.max_iterations)
        for number, point in enumerate(islice(descent, 1, 1 + most), 1):
            context.check_cancelled()
            rise = point.value - start.value
            way.append((point, rise <= threshold or is_unopposed(point)))
            if rise <= ceiling:
                last = max(last, point, key=gone)
                reached.append(gone(last))
            is_opposed = point.misfit - start.misfit > 2 * objection
            if ceiling > threshold and number > _SPAN and is_opposed:
                break
            is_near = len(reached) > _SPAN and rise <= ceiling
            if is_near and reached[-1] - reached[-1 - _SPAN] <= _SETTLED * reached[-1]:
                break
        sensitivities = descent.sensitivities
        optimum.forward_solves += descent.forward_solves
        if not (is_open := is_unopposed(way[-1][0])):
            break
    return End(max((point for point, ok in way if ok), key=gone), is_open, way)
