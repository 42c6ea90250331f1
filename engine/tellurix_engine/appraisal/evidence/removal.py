"""Taking a feature away, and the verdict on the best model without it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tellurix_engine.appraisal.cell_groups import connected_groups, mean_levels
from tellurix_engine.appraisal.evidence.body import STANDS_OUT, Body, grown
from tellurix_engine.appraisal.evidence.optimum import Held, Optimum
from tellurix_engine.appraisal.isotropy import leaders, without_anisotropy
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Context
from tellurix_engine.core.problem import Geometry

Verdict = Literal["not_required", "replaceable", "required"]

_HOST_SLACK = math.log(1.1), math.log(1.5)
"""The host's level is an estimate too. It may move by a fifth of the contrast, within these."""
_FAINT_SLACK = math.log(1.25)
"""How far it may move where the contrast is too faint for a conductor to stand out."""
_PER_PARAMETER = 0.5
_STANDS_IN = 0.2
"""A new body stands in for a feature if it has this share of the old one's anomaly."""


@dataclass(frozen=True, eq=False)
class Removal:
    held: Held
    inside: BoolArray
    before: FloatArray
    """The model that had the feature."""
    new_body: BoolArray
    """The cells that have grown to stand in for the feature, if any."""

    @property
    def verdict(self) -> Verdict:
        if not self.held.is_allowed:
            return "required"
        return "replaceable" if self.new_body.any() else "not_required"


def remove(
    optimum: Optimum,
    inside: BoolArray,
    body: Body,
    ohm_m: float | None,
    small: float,
    context: Context,
) -> Removal:
    """Find the best model whose region has one resistivity: the one given, or about the host's.

    A change of ln ρ that is less than `small` makes no new body.
    """
    geometry, free = optimum.objective.problem.geometry, optimum.freedom
    filled = inside & ~geometry.is_angle
    level = math.log(ohm_m) if ohm_m else body.host
    freedom = free.holding(filled)
    if not ohm_m:
        is_faint = body.contrast < STANDS_OUT[-1]
        slack = _FAINT_SLACK if is_faint else np.clip(body.contrast / 5, *_HOST_SLACK)
        lower, upper = (
            np.where(filled, geometry.clip(np.array(level + side * slack)), limit)
            for side, limit in ((-1, free.lower), (1, free.upper))
        )
        group = np.where(filled, filled.argmax(), free.group)
        freedom = replace(free, group=group, lower=lower, upper=upper)
    # A better optimum may turn up, but the body is that of this one.
    before = optimum.point.parameters
    held = optimum.hold(np.where(filled, level, before), freedom, context)
    models = before, held.point.parameters
    return Removal(held, inside, before, _new_body(models, inside, body, small, geometry))


def make_isotropic(optimum: Optimum, inside: BoolArray, small: float, context: Context) -> Removal:
    """Find the best model in which each cell of the region has one resistivity."""
    geometry, free = optimum.objective.problem.geometry, optimum.freedom
    group = np.where(free.group < 0, -1, leaders(inside, geometry))
    start = without_anisotropy(optimum.point.parameters, inside & (group >= 0), geometry)
    held = optimum.hold(start, replace(free, group=group), context)
    if not optimum.settings.threshold:
        # Anisotropy adds parameters, and each that the data resolve fits some of the noise.
        resolved = optimum.sensitivities.basis.shape[1] * float(inside.mean())
        held = replace(held, threshold=held.threshold + _PER_PARAMETER * resolved)
    before, after = (
        np.abs(point.parameters - mean_levels(point.parameters, geometry)[0]) * ~geometry.is_angle
        for point in (held.free, held.point)
    )
    new = ~inside & (after - before > small / 2)
    stands_in = 0 < _STANDS_IN * before[inside].sum() < (after - before)[new].sum()
    return Removal(held, inside, held.free.parameters, new & stands_in)


def _new_body(
    models: tuple[FloatArray, FloatArray],
    inside: BoolArray,
    body: Body,
    small: float,
    geometry: Geometry,
) -> BoolArray:
    """Mark what has grown nearby, if it amounts to much of the feature.

    Where the region had only the lesser part of a body, the rest may grow, and is not new.
    """
    before, after = (body.sign * (mean_levels(model, geometry)[0] - body.hosts) for model in models)
    new = body.stands_out & ~inside & (after - before > small) & (after > small)
    if body.share < 0.5:
        rest = grown(body.cells & ~inside, geometry)
        groups = connected_groups(new | rest, geometry)
        new &= ~np.isin(groups, groups[rest])

    def stands_in(was: FloatArray, now: FloatArray) -> bool:
        return bool(0 < _STANDS_IN * was[body.cells].sum() < (now - was)[new].sum())

    # A thin sheet can carry a conductor's current in few cells.
    sizes = geometry.sizes_m.prod(axis=1)
    is_sheet = body.sign < 0 and stands_in(sizes * np.expm1(before), sizes * np.expm1(after))
    return new if is_sheet or stands_in(before, after) else np.zeros_like(new)
