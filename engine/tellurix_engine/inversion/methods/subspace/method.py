"""Smooth models by the l₂ subspace algorithm of Oldenburg and Ellis (1993)."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import linalg, sparse

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.problem import Geometry, Linearization, Problem
from tellurix_engine.earth.anisotropy.settings import LevelSettings
from tellurix_engine.earth.regions import Region
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.driver import InversionDriver
from tellurix_engine.inversion.methods.subspace.search_vectors import (
    MAX_BANDS,
    split_residuals,
    tiles,
)
from tellurix_engine.inversion.regularisation.regularizer import (
    Regularizer,
    by_direction,
    differences,
    weighted_squares,
)
from tellurix_engine.inversion.search import Iterate, Proposal
from tellurix_engine.inversion.settings import (
    InversionSettings,
    WeightSettings,
    lateral_average,
    reference_setting,
)
from tellurix_engine.inversion.smoothest import SmoothestSearch
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.linalg.iterative.krylov import Tikhonov
from tellurix_engine.settings import advanced_setting, group

MAX_VECTORS = 2000
_DEPENDENT = 1e-10


class SubspaceSettings(InversionSettings):
    """Settings of `subspace`."""

    weighting: WeightSettings = group()
    mean_resistivity: LevelSettings = group()
    rectangles: list[Region] = advanced_setting(
        [],
        "Rectangles",
        "Regions [y0, y1, z0, z1] that get search vectors of their own, in groups of 2 × 2 cells.",
        unit="m",
        max_length=20,
    )
    rows: bool = advanced_setting(True, "A vector for each row", "Of cells.")
    group: int = advanced_setting(
        5,
        "Groups of n × n cells",
        "A vector for each such group of the whole model; 0 for none.",
        ge=0,
        le=100,
    )
    alpha_y: float = advanced_setting(
        1.0,
        "αy, lateral",
        "The weight of roughness along the profile.",
        ge=1e-3,
        le=1e3,
    )
    alpha_z: float = advanced_setting(
        1.0, "αz, vertical", "The weight of roughness in depth.", ge=1e-3, le=1e3
    )
    alpha_s: float | None = advanced_setting(
        None,
        "αs, smallness",
        "The pull towards the reference. By default 1e-4 by cells, and otherwise 1e-8 per m².",
        ge=1e-20,
        le=1e3,
    )
    measure: Literal["cells", "area", "paper"] = advanced_setting(
        "cells",
        "Measure",
        "cells counts every cell alike, as occam does. area integrates over the section. paper "
        "also weighs roughness by a layer's thickness over the first's, against deep structure.",
    )
    weights: list[tuple[Region, Annotated[float, Field(ge=1e-6, le=1e6)]]] = advanced_setting(
        [],
        "Weighted regions",
        "[region, w] pairs. All three terms are multiplied by w there: above 1 discourages "
        "structure.",
        max_length=100,
    )
    reference_resistivity: float | None = reference_setting()
    lateral_reference: bool = advanced_setting(
        False,
        "Reference from the lateral average",
        "Measure structure from the lateral average of the starting model or, if that is a "
        "half-space, of a first inversion.",
    )
    target_fall: float = advanced_setting(
        0.5,
        "Fall of the target",
        "Each iteration aims at this share of the present RMS, until the target is reached.",
        ge=0.05,
        le=0.99,
    )


def model_objective(
    cells: Geometry, reference: FloatArray, settings: SubspaceSettings
) -> Regularizer:
    """Return φm of equation 21."""
    weight = np.ones(len(cells))
    for number, (region, factor) in enumerate(settings.weights, start=1):
        weight[cells_in(region, cells, f"Weighted region {number}")] = factor
    first, second = cells.neighbours.T
    links = by_direction(cells, settings.alpha_y, settings.alpha_z) * np.minimum(
        weight[first], weight[second]
    )
    small = weight * (settings.alpha_s or (1e-4 if settings.measure == "cells" else 1e-8))
    if settings.measure != "cells":
        area, axis = cells.sizes_m.prod(axis=1), cells.neighbour_axis
        apart = np.abs(cells.centres_m[second, axis] - cells.centres_m[first, axis])
        links, small = links * area[first] / cells.sizes_m[first, axis] / apart, small * area
    if settings.measure == "paper":
        links *= cells.sizes_m[first, -1] / cells.sizes_m[cells.centres_m[:, -1].argmin(), -1]
    matrix = weighted_squares(differences(cells), links) + sparse.diags_array(small)
    return Regularizer.of(sparse.csr_array(matrix), reference)


def _groups(cells: Geometry, settings: SubspaceSettings) -> "sparse.csc_array[np.float64]":
    every = np.ones(len(cells), dtype=np.bool_)
    groups = [tiles(cells, every, len(cells), None)]
    groups += [tiles(cells, every, 1, None)] if settings.rows else []
    groups += [tiles(cells, every, settings.group, settings.group)] if settings.group else []
    for number, region in enumerate(settings.rectangles, start=1):
        groups.append(tiles(cells, cells_in(region, cells, f"Rectangle {number}"), 2, 2))
    whole = sparse.csc_array(sparse.hstack(groups))
    if whole.shape[1] > MAX_VECTORS:
        raise InputError(
            f"These groups and rectangles make {whole.shape[1]:,} search vectors; the limit is "
            f"{MAX_VECTORS:,}. Raise group, or draw smaller rectangles."
        )
    return whole


class SubspaceSteps:
    """Gauss-Newton steps that are sums of the search vectors: equation 18, for every μ at once."""

    def __init__(
        self, problem: Problem, objective: Regularizer, settings: SubspaceSettings, target: float
    ) -> None:
        self._problem, self._objective = problem, objective
        self.rule = replace(
            settings.weighting.rule(target), reduction=settings.target_fall, is_confined=True
        )
        self._groups = _groups(problem.geometry, settings)
        size = len(problem.geometry)
        self._smoothed = objective.solver(np.ones(size, np.bool_), np.zeros(size))
        self._damping, self._last = 1.0, np.zeros(size)
        self.vectors = 0
        """The largest number of independent search vectors in any iteration so far."""

    def propose(self, current: Iterate, linear: Linearization) -> Proposal:
        data, cells, m = self._problem.observations, self._problem.geometry, current.parameters
        jacobian = weighted_operator(linear.jacobian, data.errors)
        residuals = data.residuals(current.predicted)
        offset, smooth = m - self._objective.reference, -self._objective.half_gradient(m)
        gradients = jacobian.rmatmat(split_residuals(data, current.predicted))
        fit = gradients.sum(axis=1)
        on_groups = sparse.csc_array(sparse.diags_array(offset) @ self._groups)
        vectors = np.column_stack(
            [self._smoothed(gradients), np.ones(len(m)), self._last, on_groups.toarray()]
        )
        downhill = fit + (current.alpha or 0.0) * smooth
        vectors *= np.where(downhill < 0, m > cells.lower, m < cells.upper)[:, None]

        # The vectors are far from independent. Keep a basis of their span that R makes orthonormal.
        gram = vectors.T @ self._objective.times(vectors)
        scale = 1 / np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), np.inf))
        sizes, turn = linalg.eigh(gram * np.outer(scale, scale))
        if not (kept := sizes > _DEPENDENT * sizes[-1]).any():
            return Proposal(m, current.alpha or 1.0, downhill)
        basis = scale[:, None] * turn[:, kept] / np.sqrt(sizes[kept])
        self.vectors = max(self.vectors, int(kept.sum()))
        vectors = vectors @ basis
        seen = jacobian.matmat(vectors)
        centre = vectors.T @ smooth / self._damping
        answers = Tikhonov.of(seen, residuals - seen @ centre)
        trace = answers.trace if self.rule.name == "gcv" else None
        weight = self.rule.choose(answers, current, self._damping, trace)
        alpha = weight / self._damping
        return Proposal(
            m + vectors @ (centre + answers.coefficients(weight)), alpha, fit + alpha * smooth
        )

    def learn(self, old: Iterate, new: Iterate) -> None:
        self._damping = max(
            1.0, self._damping * (0.7 / new.step_length if new.step_length < 1 else 1 / 3)
        )
        self._last = new.parameters - old.parameters

    def forget(self) -> None:
        self._damping = 1.0


def _check(inputs: Inputs, settings: SubspaceSettings) -> InversionDriver:
    driver = InversionDriver(inputs, settings)
    if settings.lateral_reference and inputs.reference is not None:
        raise InputError("Give a reference model or set lateral_reference, not both.")
    _groups(driver.problem.geometry, settings)
    model_objective(driver.problem.geometry, driver.start, settings)
    return driver


def run(inputs: Inputs, settings: SubspaceSettings, context: Context) -> Findings:
    driver = _check(inputs, settings)
    problem, start, most = driver.problem, driver.start, settings.max_iterations
    reference = driver.reference(settings.reference_resistivity)

    def stage(
        start: FloatArray, reference: FloatArray, most: int, share: tuple[float, float]
    ) -> tuple[SmoothestSearch, int]:
        objective = model_objective(problem.geometry, reference, settings)
        steps = SubspaceSteps(problem, objective, settings, driver.target)
        search = SmoothestSearch(
            problem, objective, start, driver.target, most, rule=steps.rule, steps=steps
        )
        driver.follow(search, context, share=share, may_relax=share[1] == 1)
        return search, steps.vectors

    done = 0.0
    if settings.lateral_reference:
        if np.ptp(start) < 1e-9 and most > 1:
            first, done = stage(start, reference, min(6, most // 2), (0.0, 0.5))[0], 0.5
            start, most = first.history[-1].parameters, most - first.history[-1].iteration
        assert inputs.survey is not None
        reference = lateral_average(start, problem.geometry, inputs.survey.data.site_y_m)
    search, vectors = stage(start, reference, most, (done, 1.0))
    found = driver.findings(search, "the smoothest model found", search_vectors=vectors)
    return replace(found, summary=found.summary | {"phi_d_per_datum": found.summary["rms"] ** 2})


def _workload(inputs: Inputs, settings: SubspaceSettings) -> Workload:
    """Add the memory of the search vectors, their orthonormal basis and their responses' SVD."""
    data, cells = inputs.problem.observations, InversionDriver(inputs, settings).problem.geometry
    bands = min(len(np.unique(data.labels["period_s"])), MAX_BANDS)
    vectors = 4 * bands + _groups(cells, settings).shape[1]
    return Workload(2, own_bytes=8 * 3 * vectors * (len(cells) + len(data.values) + vectors))


METHOD = Method(
    name="subspace",
    kind="inversion",
    title="Subspace inversion (l₂)",
    purpose="Finds a smooth model by steps along chosen directions, which you can add to.",
    settings=SubspaceSettings,
    run=run,
    workload=_workload,
    check=_check,
)
