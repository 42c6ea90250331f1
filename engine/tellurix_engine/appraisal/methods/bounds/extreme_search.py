"""The search for the models that take a region's bulk resistivity furthest and still fit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.bulk import AT_LIMIT, Measure, Pulled, rests_on_limits
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Context
from tellurix_engine.inversion.regularisation.regularizer import Regularizer
from tellurix_engine.inversion.smoothest import SmoothestSearch

Side = Literal[-1, 1]
"""Towards the conductive extreme, or the resistive one."""

_PULL = 1e-4
_LEAST_ROUGHNESS = 1.0
"""A smoother base model, such as a half-space, is counted as this rough."""
_ITERATIONS, _MOST_POINTS = 8, 20


@dataclass(frozen=True)
class StepSizes:
    """The step sizes of the search, in ln(bulk resistivity)."""

    stride: float
    """The first."""
    precision: float
    """With as much again for each unit of the distance walked."""


_FIXED, _FREE = StepSizes(0.05, 0.005), StepSizes(0.35, 0.04)
_ROUGHLY_FIXED, _ROUGHLY_FREE = StepSizes(0.15, 0.02), StepSizes(0.7, 0.25)


@dataclass(frozen=True, eq=False)
class Point:
    """A model that the true forward solver has checked."""

    parameters: FloatArray
    predicted: FloatArray
    bulk: float
    rms: float
    roughness_ratio: float


class Extremes:
    """Walks from the base model towards either extreme. Its problem carries the limits."""

    def __init__(
        self, base: Base, bulk: Measure, max_roughness: float, context: Context, quick: bool = False
    ) -> None:
        self._fixed, self._free = (_ROUGHLY_FIXED, _ROUGHLY_FREE) if quick else (_FIXED, _FREE)
        self._base, self._bulk, self._context = base, bulk, context
        self._max_roughness, self._geometry = max_roughness, base.problem.geometry
        self._base_roughness = max(self._roughness(base.parameters), _LEAST_ROUGHNESS)
        self.start = self._point(base.parameters, base.predicted)
        self.forward_solves = 0

    def fits(self, point: Point) -> bool:
        return point.rms <= self._base.limit and point.roughness_ratio <= self._max_roughness

    def furthest(self, points: Sequence[Point], side: Side) -> Point:
        return max(filter(self.fits, [self.start, *points]), key=lambda point: side * point.bulk)

    def is_open(self, point: Point, side: Side) -> bool:
        """Whether the resistivity limits, and not the data, have stopped the region here."""
        return rests_on_limits(self._bulk, point.parameters, side, self._geometry)

    def scale(self, side: Side) -> list[Point]:
        """Scale the region as a whole, with every other cell fixed."""
        base, reach = self._base, self._bulk.reach(self._base.parameters, side)

        def scaled(distance: float, _: Point) -> Point:
            parameters = self._bulk.shifted(base.parameters, side * distance)
            self.forward_solves += 1
            self._context.check_cancelled()
            return self._point(parameters, base.problem.predict(parameters))

        return self._walk(scaled, self.start, reach, self._fixed)

    def adjust(self, side: Side, start: Point, done: float) -> list[Point]:
        """Go on from a model that fits, pulling the region's bulk with every cell free."""
        # The pull is soft, so it must reach past a limit to bring the region there.
        reach = side * (self._bulk.end(side) - start.bulk) + 0.3

        def pulled(distance: float, last: Point) -> Point:
            point = self._pull(start.bulk + side * distance, last)
            verb = "fits" if self.fits(point) else "does not fit"
            self._context.report(
                f"With all cells free, {math.exp(point.bulk):.3g}{self._bulk.unit} {verb} "
                f"(RMS {point.rms:.3f})",
                done,
            )
            return point

        if side * (self._bulk.end(side) - start.bulk) < AT_LIMIT:
            return []
        return self._walk(pulled, start, reach, self._free)

    def _walk(
        self, visit: Callable[[float, Point], Point], start: Point, reach: float, pace: StepSizes
    ) -> list[Point]:
        """Go out in growing strides until a model fails, then close in on where that begins."""
        points: list[Point] = []
        near, good, far, leap, stride = 0.0, start, math.inf, 0.0, pace.stride
        while near < reach and len(points) < _MOST_POINTS:
            close = pace.precision * (1 + near)
            if far - near <= close:
                if leap <= 3 * close:
                    break
                # A search can fail merely for starting far away, so try again from here.
                far, stride = math.inf, 2 * close
            distance = min(near + stride, reach) if math.isinf(far) else (near + far) / 2
            points.append(visit(distance, good))
            if self.fits(points[-1]):
                near, good, stride = distance, points[-1], 1.7 * stride
            else:
                far, leap = distance, distance - near
        return points

    def _pull(self, wanted: float, start: Point) -> Point:
        """Return the first model that fits at about this bulk, or else the nearest to doing so."""
        base = self._base
        # Roughness alone limits the models, so anisotropy is not penalised.
        level = self._geometry.uniform(base.parameters)
        regularizer = Regularizer(replace(self._geometry, tensors=None), level, _PULL)
        search = SmoothestSearch(
            Pulled(base.problem, self._bulk, wanted),
            regularizer,
            start.parameters,
            max(base.rms, 0.97 * base.limit),
            _ITERATIONS,
            lambda rms, _: len(rms) > 2 and 4 * (min(rms[:-2]) - min(rms)) < min(rms) - base.limit,
            0.99 * self._max_roughness * self._base_roughness,
        )
        for iterate in search:
            self._context.check_cancelled()
            point = self._point(iterate.parameters, iterate.predicted[:-1])
            if iterate.iteration and iterate.rms <= base.limit and self.fits(point):
                break
        else:
            best = min(search.history[1:] or search.history, key=lambda iterate: iterate.rms)
            point = self._point(best.parameters, best.predicted[:-1])
        self.forward_solves += search.forward_solves
        return point

    def _roughness(self, parameters: FloatArray) -> float:
        return float(np.sum(np.diff(parameters[self._geometry.neighbours]) ** 2))

    def _point(self, parameters: FloatArray, predicted: FloatArray) -> Point:
        rms = self._base.problem.observations.rms(predicted)
        ratio = self._roughness(parameters) / self._base_roughness
        return Point(parameters, predicted, self._bulk(parameters), rms, ratio)
