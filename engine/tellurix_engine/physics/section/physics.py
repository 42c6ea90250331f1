"""A magnetotelluric profile over a 2-D earth, isotropic or not."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import DECADE, FloatArray, Json
from tellurix_engine.core.cost import Cost, Workload
from tellurix_engine.core.method import Inputs, Survey
from tellurix_engine.core.problem import Locked, Problem
from tellurix_engine.core.settings import MethodSettings, Sensitivities
from tellurix_engine.data.processing.fitted import (
    SEA_OHM_M,
    Notes,
    for_layers,
    for_section,
)
from tellurix_engine.data.table import DC, DataTable
from tellurix_engine.earth.meshing.design import TYPICAL_OHM_M
from tellurix_engine.earth.meshing.relief import on_the_ground
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.anisotropic import choice
from tellurix_engine.physics.anisotropic.parameterisation import Parameterisation
from tellurix_engine.physics.anisotropic.problem import TensorProblem
from tellurix_engine.physics.flight_line.physics import MIXED
from tellurix_engine.physics.interface import Physics, Setup, SetupRequest
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tellurix_engine.physics.section.cost import cost_of
from tellurix_engine.physics.section.problem import SectionProblem
from tellurix_engine.physics.section.start import starting_models
from tellurix_engine.physics.static_shift import LEVELS, Shifted, notes_on_shifts

_MAX_MESH_ERROR = 0.3


def set_up(request: SetupRequest) -> Setup:
    """Choose the rows, and design a mesh unless a model brings one."""
    data, settings, model = request.data, request.settings, request.model
    if by_column := request.earth == "columns":
        choice.refuse_in_1d(settings, model)
    plan, has_tensors = _plan(data, settings, model), choice.wants_anisotropy(settings, model)
    if by_column and len(data.magnetotelluric):
        observed, notes = for_layers(data.magnetotelluric, settings.data)
    else:
        observed, notes = for_section(plan or data, settings.data, has_tensors)
    start = starting_models(observed, request)
    observed, like = start.data, start.model
    solver = None if by_column else settings.accuracy
    kind: Sensitivities = solver.sensitivities if solver else "exact"
    freedom = None
    if has_tensors:
        freedom, said = choice.freedom_for(like, start.sea, observed, settings, data)
        like = freedom.like
    else:
        like, said = choice.without_anisotropy(like, settings)

    def physics(rows: DataTable, is_finer: bool = False) -> SectionProblem | TensorProblem:
        if freedom:
            return TensorProblem(rows, freedom, is_finer)
        return SectionProblem(rows, like, "exact" if is_finer else kind, is_finer)

    section = physics(observed)
    whole, water = section.parameters(like), start.sea[like.is_earth][section.geometry.cell]

    def wrapped(plain: Problem, rows: DataTable) -> Problem:
        problem: Problem = Locked(plain, water, whole) if water.any() else plain
        if settings.data.solve_shifts and rows.has(*LEVELS).any():
            spread = settings.data.shift_decades * DECADE / 2
            return Shifted(problem, rows, spread, settings.data.unshifted_sites)
        return problem

    problem = wrapped(section, observed)
    wants_check = bool(solver and solver.check_mesh and not plan)
    fits_finer = 4 * section.grid.node_count <= section.max_nodes

    def cost(workload: Workload, threads: int) -> Cost:
        return cost_of(section.footprint(), problem, wants_check and fits_finer, workload, threads)

    def conclude(found: Model, predicted: FloatArray | None) -> tuple[Json, Notes]:
        parameters = section.parameters(found)[~water]
        summary: Json = (
            {"static_shifts": problem.shifts(parameters)} if isinstance(problem, Shifted) else {}
        )
        notes = notes_on_shifts(summary.get("static_shifts", ()))
        if not wants_check or predicted is None:
            return summary, notes
        if not fits_finer:
            return summary, (*notes, "The mesh is too large to be checked on a finer one.")
        finer = wrapped(physics(observed, is_finer=True), observed).predict(parameters)
        gap = float(np.sqrt(np.mean(((finer - predicted) / problem.observations.errors) ** 2)))
        warning = (
            f"On a mesh twice as fine, the response changes by {gap:.2f} of the errors (RMS), so "
            "the model may be fitting the mesh's own error. Raise cells_between_sites, or refine "
            "the mesh where the contrasts are strong."
        )
        return summary | {"mesh_error": gap}, (*notes, warning) if gap > _MAX_MESH_ERROR else notes

    columns = range(len(observed.sites) if by_column else 0)
    inputs = Inputs(
        problem,
        whole[~water],
        section.parameters(start.reference)[~water] if start.reference else None,
        Survey(observed, lambda rows: wrapped(physics(rows), rows), plan is not None),
        soundings=[LayeredSounding(observed.select(observed.site == site)) for site in columns],
        is_given=model is not None,
    )
    return Setup(inputs, observed, notes + start.notes + said, cost, conclude)


def respond(model: Model, like: DataTable) -> FloatArray:
    if like.has(DC).any():
        raise InputError("DC soundings are computed over layers only. Give a layered model.")
    if len(like.airborne):
        raise InputError(MIXED)
    by_elevation = all(site.elevation_m and not site.z_m for site in like.sites)
    rows = on_the_ground(like, model, SEA_OHM_M) if by_elevation else like
    problem = (
        TensorProblem(rows, Parameterisation.of_levels(model))
        if model.is_anisotropic
        else SectionProblem(rows, model)
    )
    return problem.predict(problem.parameters(model))


def _plan(data: DataTable, settings: MethodSettings, model: Model | None) -> DataTable | None:
    """Return the survey that the settings plan, if they plan one."""
    if not settings.plan:
        return None
    level = settings.mesh.start_resistivity if settings.mesh else None
    plan = settings.plan.plan_of(data, level or TYPICAL_OHM_M)
    if plan and model and (settings.plan.sites_m or settings.plan.periods_s):
        # The solver lowers a site from the top of the mesh to the ground.
        top = float(model.mesh.z_edges_m[0])
        return replace(plan, sites=tuple(replace(site, z_m=top) for site in plan.sites))
    return plan


PHYSICS = Physics("section", "section", set_up, respond)
