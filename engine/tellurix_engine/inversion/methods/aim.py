"""Blocky models by the l₁ AIM-DS algorithm of Oldenburg and Ellis (1993)."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np
import scipy
from pydantic import Field
from scipy import sparse

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.problem import Geometry, Linearization, Problem
from tellurix_engine.earth.anisotropy.settings import LevelSettings
from tellurix_engine.earth.mesh import nearest
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.driver import InversionDriver
from tellurix_engine.inversion.regularisation.regularizer import Matrix, by_direction, differences
from tellurix_engine.inversion.search import Iterate, Search, StopReason, has_stalled
from tellurix_engine.inversion.settings import InversionSettings
from tellurix_engine.settings import advanced_setting, group, setting

MAX_ENTRIES = 500_000_000
_MAX_BLOCKS = 1600
_ENTRY_BYTES = 20
"""The memory that HiGHS needs for each block and each datum."""
_NEGLIGIBLE = 0.02
"""Sensitivities below this share of their datum's largest are left out of the programme."""
_FALLING = 0.7
_FIRST_RADIUS, _MAX_RADIUS, _MIN_RADIUS = 1.0, 1.5, 0.01
_NEAR = 1.2
"""Approximate kernels can leave χ¹ this far above a target that the data allow."""
_PROGRAMME_SECONDS = 600.0


class AimSettings(InversionSettings):
    """Settings of `aim`. Its target is χ¹, whose expected value is also 1."""

    mean_resistivity: LevelSettings = group()
    beta: float = setting(
        1.0,
        "β, lateral",
        "The weight of change along the profile. Above γ it favours layers.",
        ge=1e-3,
        le=1e3,
    )
    gamma: float = setting(
        1.0,
        "γ, vertical",
        "The weight of change with depth. Above β it favours columns.",
        ge=1e-3,
        le=1e3,
    )
    mu: list[Annotated[float, Field(gt=0, le=1e9)]] = advanced_setting(
        [],
        "Schedule of μ",
        "The weight of the misfit at each iteration; the last value stays. By default it rises "
        "by itself until the target is reached.",
        max_length=1000,
    )


class Blocks:
    """The unknowns of the programme: runs of cells in a layer that move as one.

    The paper has a site on every column. A 1-D kernel cannot tell a site's columns apart, so with
    those a block is the cells nearest to one site. With exact sensitivities it is as few columns
    as keep the programme small. The padding moves with the last block on its side.
    """

    def __init__(self, cells: Geometry, site_y_m: FloatArray, settings: AimSettings) -> None:
        places = np.unique(site_y_m)
        y, z = cells.centres_m[:, -2:].T
        site = nearest(places, y)
        if settings.accuracy.sensitivities == "exact":
            site = _by_depth(y, z, places)
        _, block = np.unique(np.column_stack([site, z]), axis=0, return_inverse=True)
        self.block = block = block.ravel()
        self.spread = sparse.csr_array((np.ones(len(cells)), block, np.arange(len(cells) + 1)))
        self.sizes = np.bincount(block)

        # Equation 10 weighs a change by the length of the face that it crosses. The padding's
        # faces, which could be any length, count for nothing beyond half a site's spacing.
        spacing = float(np.median(np.diff(places))) if len(places) > 1 else 1.0
        ends = places[0] - spacing / 2, places[-1] + spacing / 2
        width = np.ptp(np.clip(y[:, None] + cells.sizes_m[:, -2:-1] * [-0.5, 0.5], *ends), axis=1)
        first = cells.neighbours[:, 0]
        face = np.where(by_direction(cells, 0.0) > 0, width[first], cells.sizes_m[first, -1])
        self._jumps = differences(cells)
        self._weights = by_direction(cells, settings.beta, settings.gamma) * face / spacing
        pairs, pair = np.unique(block[cells.neighbours], axis=0, return_inverse=True)
        apart = pairs[:, 0] != pairs[:, 1]
        self.jumps = differences(replace(cells, neighbours=pairs[apart]))[:, : len(self.sizes)]
        self.weights = np.bincount(pair.ravel(), self._weights)[apart]

    def variation(self, parameters: FloatArray) -> float:
        return float(self._weights @ np.abs(self._jumps @ parameters))

    def mean(self, parameters: FloatArray) -> FloatArray:
        return np.bincount(self.block, parameters) / self.sizes


def _by_depth(y: FloatArray, z: FloatArray, places: FloatArray) -> IntArray:
    """Return each cell's group of columns. Groups widen with depth, to limit the blocks' number."""
    columns, column = np.unique(y, return_inverse=True)
    first, last = np.searchsorted(columns, places[[0, -1]])
    column = np.clip(column - first, -3, last - first + 3) + 3
    usual = (
        float(np.median(np.diff(columns[max(first - 1, 0) : last + 2])))
        if len(columns) > 1
        else 1.0
    )
    depth, layer = np.unique(z - z.min(), return_inverse=True)
    for share in np.geomspace(0.02, 1e3, 60):
        # Powers of two, so that a wide block's sides are also those of the narrow ones above it.
        run = 2 ** np.floor(np.log2(np.maximum(share * (depth + usual) / usual, 1)))
        if np.ceil((column.max() + 1) / run).sum() <= _MAX_BLOCKS:
            break
    return np.asarray(column // run[layer], dtype=np.int64)


class BlockySearch(Search):
    """A trust-region search, with one linear programme and one forward solve in each iteration."""

    def __init__(
        self,
        problem: Problem,
        blocks: Blocks,
        start: FloatArray,
        reference: FloatArray,
        settings: AimSettings,
        target_rms: float,
    ) -> None:
        super().__init__(
            problem,
            lambda parameters: blocks.variation(parameters - reference),
            start,
            target_rms,
            settings.max_iterations,
            partial(has_stalled, span=10),
        )
        self.near = _NEAR
        self._blocks, self._reference, self._schedule = blocks, reference, settings.mu
        self._radius, self._is_exact = _FIRST_RADIUS, settings.accuracy.sensitivities == "exact"
        self._kept: tuple[Iterate, Linearization] | None = None
        """The model that the next step starts from: the latest, unless that was a step uphill."""

    def misfit(self, predicted: FloatArray) -> float:
        """Return χ¹ = √(π/2) × mean |residual|."""
        return float(
            math.sqrt(math.pi / 2) * np.abs(self.problem.observations.residuals(predicted)).mean()
        )

    def advance(
        self, current: Iterate, linear: Linearization
    ) -> tuple[Iterate, Linearization] | StopReason:
        if self._radius < _MIN_RADIUS:
            return "no_descent"
        base, linear = self._kept = self._kept or (current, linear)
        blocks, data, cells = self._blocks, self.problem.observations, self.problem.geometry
        kernels = self._kernels(linear)
        mu = self._mu(current, kernels)
        residuals = data.residuals(base.predicted)
        level = blocks.mean(base.parameters - self._reference)
        flat = self._reference + level[blocks.block]
        # Whatever the start has within a block is removed by the first step.
        if np.abs(flat - base.parameters).max() > 1e-9:
            residuals = residuals - linear.jacobian.matvec(flat - base.parameters) / data.errors
        below, above = (blocks.mean(ends - flat) for ends in (cells.lower, cells.upper))
        step = least_absolute(
            sparse.csr_array(sparse.vstack([kernels, blocks.jumps])),
            np.concatenate([residuals, -(blocks.jumps @ level)]),
            np.concatenate([np.full(len(residuals), mu), blocks.weights]),
            np.clip(below, -self._radius, 0),
            np.clip(above, 0, self._radius),
        )
        if step is None:
            return "infeasible"
        iterate, after = self.evaluate(current.iteration + 1, cells.clip(flat + step[blocks.block]))
        if not math.isfinite(iterate.rms):
            return "no_descent"
        iterate = replace(iterate, alpha=1 / mu)

        weight = mu * len(residuals) / math.sqrt(math.pi / 2)
        was, now = (it.structure + weight * it.rms for it in (base, iterate))
        predicted = iterate.structure + mu * np.abs(residuals - kernels @ step).sum()
        # Approximate kernels lead to a fixed point and not downhill, so only a real setback counts.
        if now < was or (not self._is_exact and iterate.rms < 1.03 * base.rms):
            self._kept = iterate, after
        gain_ratio = (was - now) / max(was - predicted, 1e-300)
        factor = 0.5 if self._kept[0] is not iterate else 0.8 if gain_ratio < 0.4 else 1.3
        self._radius = min(factor * self._radius, _MAX_RADIUS)
        return iterate, after

    def is_done(self) -> bool:
        return len(self.history) > len(self._schedule) and super().is_done()

    def _kernels(self, linear: Linearization) -> Matrix:
        """Return the error-weighted sensitivity of each datum to each block."""
        dense = (self._blocks.spread.T.astype(np.float32) @ linear.jacobian.dense(np.float32).T).T
        dense /= self.problem.observations.errors[:, None]
        size = np.abs(dense)
        dense[size < _NEGLIGIBLE * size.max(axis=1, keepdims=True)] = 0
        return sparse.csr_array(dense, dtype=np.float64)

    def _mu(self, current: Iterate, kernels: Matrix) -> float:
        if self._schedule:
            return self._schedule[min(current.iteration, len(self._schedule) - 1)]
        if current.alpha is None:
            # Start so low that only the best-sensed tenth of the blocks could change alone.
            cost = abs(self._blocks.jumps).T @ self._blocks.weights
            worth = abs(kernels).sum(axis=0) / np.maximum(cost, 1e-300)
            return float(1 / max(np.percentile(worth, 90), 1e-9))
        # μ waits while the model is still catching up, so that no needless structure builds up.
        is_falling = current.rms < _FALLING * self.history[-2].rms
        above = self.closest.rms / self.target
        return float((1.15 if is_falling else np.clip(above**4, 1.3, 1.8)) / current.alpha)


def _check(inputs: Inputs, settings: AimSettings) -> InversionDriver:
    driver = InversionDriver(inputs, settings)
    if settings.robust:
        raise InputError("The misfit of aim, χ¹, is robust already. Leave the setting robust out.")
    rows, columns = len(inputs.problem.observations.values), len(driver.start)
    if rows * columns > MAX_ENTRIES:
        raise InputError(
            f"{rows:,} data × {columns:,} cells are over the {MAX_ENTRIES:,} that aim takes. Thin "
            "the periods, or use a coarser mesh."
        )
    return driver


def run(inputs: Inputs, settings: AimSettings, context: Context) -> Findings:
    driver = _check(inputs, settings)
    assert inputs.survey is not None
    blocks = Blocks(driver.problem.geometry, inputs.survey.data.site_y_m, settings)
    reference = driver.reference(None)
    search = BlockySearch(driver.problem, blocks, driver.start, reference, settings, driver.target)

    def measures(iterate: Iterate) -> dict[str, float]:
        mu = {"mu": 1 / iterate.alpha} if iterate.alpha else {}
        return {"chi1": iterate.rms, "variation": iterate.structure, **mu}

    driver.follow(search, context, measures)
    return driver.findings(search, "the blocky model", "χ¹")


def _workload(inputs: Inputs, settings: AimSettings) -> Workload:
    entries = len(inputs.problem.observations.values) * min(len(inputs.parameters), _MAX_BLOCKS)
    return Workload(5, jacobians=2.5, always_dense=True, own_bytes=_ENTRY_BYTES * entries)


def least_absolute(
    matrix: "sparse.csr_array[np.float64]",
    wanted: FloatArray,
    weights: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
) -> FloatArray | None:
    """Minimise Σ weights × |matrix · x − wanted| for lower ≤ x ≤ upper; `None` if HiGHS cannot.

    The dual is solved, as it has a constraint for each x and not for each row: maximise
    wanted · y + lower · p − upper · q, with matrixᵀ y + p − q = 0, |y| ≤ weights and p, q ≥ 0.
    """
    if np.any(lower > upper) or not (np.isfinite(matrix.data).all() and np.isfinite(wanted).all()):
        return None
    unit = sparse.eye_array(matrix.shape[1])
    ranges = np.vstack(
        [np.column_stack([-weights, weights]), np.tile([0, np.inf], (2 * len(lower), 1))]
    )
    found = scipy.optimize.linprog(  # type: ignore[call-overload]
        np.concatenate([-wanted, -lower, upper]),
        A_eq=sparse.hstack([matrix.T, unit, -unit], format="csc"),
        b_eq=np.zeros(len(lower)),
        bounds=ranges,
        method="highs-ipm",
        options={"time_limit": _PROGRAMME_SECONDS, "presolve": False},
    )
    return np.clip(-found.eqlin.marginals, lower, upper) if found.success else None


METHOD = Method(
    name="aim",
    kind="inversion",
    title="Blocky inversion (AIM, l₁)",
    purpose="Finds a model of few uniform blocks, with a misfit that outliers hardly sway.",
    settings=AimSettings,
    run=run,
    workload=_workload,
    check=_check,
)
