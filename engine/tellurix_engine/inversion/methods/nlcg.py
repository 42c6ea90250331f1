"""Non-linear conjugate gradients, as Pek, Santos and Li use them. No Jacobian is ever stored."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.problem import Linearization, Problem
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.volume_settings import BasisSettings, VolumeSettings
from tellurix_engine.inversion.driver import InversionDriver
from tellurix_engine.inversion.regularisation.regularizer import Regularizer
from tellurix_engine.inversion.search import Iterate, Proposal, Search, StopReason, has_stalled
from tellurix_engine.inversion.settings import InversionSettings, SmoothingSettings
from tellurix_engine.settings import advanced_setting, group, setting

_COOL_BELOW, _SETTLED_BELOW = 0.01, 2e-4
"""Relative gains in the objective below which α is lowered, or a fixed α has converged."""

_NEAR_TARGET, _NO_STRUCTURE = 0.9, 1e-4


class NlcgSettings(InversionSettings):
    """Settings of `nlcg`."""

    roughness: SmoothingSettings = group()
    tensors: AnisotropySettings = group()
    volume_solver: BasisSettings = group()
    volume_mesh: VolumeSettings = group()
    penalty: Literal["roughness", "curvature", "norm"] = setting(
        "roughness",
        "Keep small",
        "The first differences of the model, its Laplacian, or its distance from the reference.",
    )
    weight: Literal["cooling", "fixed"] = advanced_setting(
        "cooling",
        "Choice of weight",
        "cooling lowers α whenever progress slows, until the target is reached. fixed keeps the "
        "α that you give.",
    )
    alpha: float | None = advanced_setting(
        None,
        "Weight α",
        "Of structure against misfit: the fixed one, or the first of a cooling.",
        ge=1e-9,
        le=1e12,
    )
    cooling: float = advanced_setting(
        2.0, "Cooling factor", "α falls by this each time.", ge=1.05, le=100
    )
    preconditioner: Literal["jacobi", "smoothing", "none"] = advanced_setting(
        "jacobi",
        "Preconditioner",
        "jacobi is the inverse diagonal of the Hessian. smoothing keeps the whole of the penalty's "
        "part, which spreads each step over many cells.",
    )
    refresh: int = advanced_setting(
        7,
        "Refresh every",
        "Iterations between updates of the preconditioner.",
        ge=1,
        le=100,
    )
    max_iterations: int = advanced_setting(
        300,
        "Most iterations",
        "Stop after this many. 0 reports the starting model's misfit.",
        ge=0,
        le=5000,
    )

    @model_validator(mode="after")
    def _check_weight(self) -> Self:
        if self.weight == "fixed" and self.alpha is None:
            raise ValueError("A fixed weight needs the setting alpha")
        return self


class ConjugateSearch(Search):
    """Polak-Ribière directions. A step's length comes from one Jacobian product, and is checked."""

    is_resumable = True

    def __init__(
        self,
        problem: Problem,
        regularizer: Regularizer,
        start: FloatArray,
        settings: NlcgSettings,
        target_rms: float,
    ) -> None:
        stall_rule = partial(has_stalled, span=20)
        super().__init__(
            problem, regularizer, start, target_rms, settings.max_iterations, stall_rule
        )
        self._regularizer, self._settings = regularizer, settings
        self._is_fixed, self._alpha = settings.weight == "fixed", settings.alpha
        self._squares = np.zeros(len(start))
        self._precondition: Callable[[FloatArray], FloatArray] = np.copy
        self._previous: tuple[FloatArray, FloatArray] | None = None
        """The last downhill gradient and direction."""
        self._gains: list[float] = []
        """The share of the objective that each step at this weight has removed."""

    def resume(self, checkpoint: Checkpoint) -> None:
        super().resume(checkpoint)
        self._alpha = self.history[-1].alpha or self._alpha

    def advance(
        self, current: Iterate, linear: Linearization
    ) -> tuple[Iterate, Linearization] | StopReason:
        data, m, geometry = self.problem.observations, current.parameters, self.problem.geometry
        fit = linear.jacobian.rmatvec(data.residuals(current.predicted) / data.errors)
        is_due = current.iteration % self._settings.refresh == 0 or self._precondition is np.copy
        if is_due and (self._settings.preconditioner != "none" or self._alpha is None):
            self._squares = linear.jacobian.squares(1 / data.errors)
        alpha = self._weight()
        if is_due or alpha != current.alpha:
            self._prepare(alpha)
        downhill = fit - alpha * self._regularizer.half_gradient(m)
        free = np.where(downhill < 0, m > geometry.lower, m < geometry.upper)
        downhill *= free
        steepest = self._precondition(downhill) * free
        directions = [steepest]
        if self._previous:
            before, direction = self._previous
            norm = max(float(before @ self._precondition(before)), 1e-300)
            beta = steepest @ (downhill - before) / norm
            if beta > 0 and (conjugate := steepest + beta * direction * free) @ downhill > 0:
                directions.insert(0, conjugate)
        # If the conjugate direction fails, the search starts again in the steepest.
        for direction in directions:
            change = linear.jacobian.matvec(direction) / data.errors
            curvature = change @ change + alpha * direction @ self._regularizer.times(direction)
            step = direction * (downhill @ direction) / max(float(curvature), 1e-300)
            if taken := self.line_search(current, Proposal(m + step, alpha, downhill)):
                self._previous = downhill, direction
                was, now = (
                    len(change) * it.rms**2 + alpha * it.structure for it in (current, taken[0])
                )
                self._gains.append(1 - now / was)
                return replace(taken[0], step_length=1.0), taken[1]
        return "no_descent"

    def is_done(self) -> bool:
        if self._is_fixed:
            return self._has_slowed(_SETTLED_BELOW)
        if self.closest.rms > self.target:
            return False
        # The first model that fits is still rough, so the search goes on until it slows. If it
        # then fits too well, the weight rises again.
        now = self.history[-1]
        is_near = now.rms > _NEAR_TARGET * self.target or now.structure < _NO_STRUCTURE
        return len(self.history) == 1 or (self._has_slowed(_COOL_BELOW) and is_near)

    def is_stalled(self) -> bool:
        """Whether the misfit has stalled both over iterations and over the last changes of α."""
        by_weight = list({iterate.alpha: iterate.rms for iterate in self.history[1:]}.values())
        is_spent = has_stalled(by_weight, self.target, span=2)
        return not self._is_fixed and is_spent and super().is_stalled()

    def has_settled(self) -> bool:
        return self._has_slowed(_COOL_BELOW)

    def may_relax(self) -> bool:
        return not self._is_fixed and super().may_relax()

    @property
    def stop_reason(self) -> StopReason:
        return self.ended if self._is_fixed else super().stop_reason

    @property
    def best(self) -> Iterate:
        return self.history[-1] if self._is_fixed else super().best

    def _has_slowed(self, gain: float) -> bool:
        return len(self._gains) >= 3 and max(self._gains[-3:]) < gain

    def _weight(self) -> float:
        if self._alpha is None:
            # Structure then outweighs the data, even in the cells that they see well.
            self._alpha = (
                100 * float(np.percentile(self._squares / self._regularizer.matrix.diagonal(), 90))
                or 1.0
            )
        elif not self._is_fixed and self._has_slowed(_COOL_BELOW):
            self._alpha *= self._settings.cooling ** (1 if self.closest.rms <= self.target else -1)
            self._alpha = max(self._alpha, self.least_weight(self.history[-1]))
            self._gains, self._previous = [], None
        return self._alpha

    def _prepare(self, alpha: float) -> None:
        if self._settings.preconditioner == "jacobi":
            diagonal = self._squares + alpha * self._regularizer.matrix.diagonal()
            self._precondition = lambda gradient: gradient / diagonal
        elif self._settings.preconditioner == "smoothing":
            solve = self._regularizer.solver(
                np.ones(len(self._squares), np.bool_), self._squares / alpha
            )
            self._precondition = lambda gradient: solve(gradient) / alpha


def run(inputs: Inputs, settings: NlcgSettings, context: Context) -> Findings:
    driver = InversionDriver(inputs, settings)
    regularizer, cells = driver.smoothness(settings.roughness), driver.problem.geometry
    if settings.penalty == "norm":
        regularizer = Regularizer.of_norm(cells, regularizer.reference)
    elif settings.penalty == "curvature":
        weights = settings.roughness.reference_weight, settings.roughness.lateral_smoothing
        regularizer = Regularizer.of_curvature(cells, regularizer.reference, *weights)
    search = ConjugateSearch(driver.problem, regularizer, driver.start, settings, driver.target)
    driver.follow(search, context)
    return driver.findings(search, f"the model of least {settings.penalty} found")


METHOD = Method(
    name="nlcg",
    kind="inversion",
    title="Conjugate gradients (NLCG)",
    purpose="Finds a smooth model by many cheap steps, in little memory.",
    settings=NlcgSettings,
    run=run,
    workload=Workload(2.5, jacobians=0, solves=8, formed=0),
    check=InversionDriver,
)
