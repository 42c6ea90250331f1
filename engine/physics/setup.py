"""From data, a model and settings to the problem that a method works on.

This is the one place that chooses the physics.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.conventions import DECADE, FloatArray, Json
from engine.data.fitted import SEA_OHM_M, FitSettings, Notes, at_sites, for_layers, for_section
from engine.data.planned import PlanSettings
from engine.data.prose import listing
from engine.data.table import DC, DataTable
from engine.earth.design import TYPICAL_OHM_M, MeshSettings
from engine.earth.editing import EditSettings, painted, remeshed
from engine.earth.model import Model
from engine.earth.relief import on_the_ground
from engine.earth.sketch import starting_layers
from engine.earth.volume import VolumeModel
from engine.errors import InputError
from engine.method import Earth, Inputs, Sensitivities, SolverSettings, Survey
from engine.physics.anisotropic import choice
from engine.physics.anisotropic import problem as tensors
from engine.physics.anisotropic.freedom import Freedom
from engine.physics.anisotropic.layers import layered_response
from engine.physics.anisotropic.problem import TensorProblem
from engine.physics.flight_line import is_flight_line, line_response, over_flight_line
from engine.physics.layered.sounding import LayeredSounding
from engine.physics.section.earths import earths
from engine.physics.section.grid import MAX_NODES
from engine.physics.section.problem import SectionProblem
from engine.physics.static_shift import LEVELS, Shifted
from engine.physics.volume import choice as volumes
from engine.physics.volume.problem import VolumeProblem
from engine.problem import Locked, Problem
from engine.sounding import FixedLayers, response

_NEARS_THE_ERRORS = 0.3


@dataclass(frozen=True, eq=False)
class Setup:
    """A method's inputs, with the data as they will be fitted."""

    inputs: Inputs
    observed: DataTable
    notes: Notes
    conclude: Callable[[Model, FloatArray | None], tuple[Json, Notes]] = lambda *_: ({}, ())
    """Takes the main model and its response, and returns what the physics adds to the result."""


def set_up(
    data: DataTable,
    settings: FitSettings,
    model: Model | None,
    reference: Model | None = None,
    earth: Earth = "cells",
) -> Setup:
    """Choose the rows and the physics, and design a mesh unless a model brings one.

    One site is fitted by layers, unless the model is a section.
    """
    if model is None and earth == "cells" and not isinstance(settings, MeshSettings):
        raise InputError("This method works on a model. Give the model to appraise.")
    whole, data = data, at_sites(data, settings)
    if volumes.is_wanted(settings, model):
        chosen = volumes.VolumeChoice(data, settings, model, reference)
        return Setup(chosen.inputs, chosen.observed, chosen.notes, chosen.conclude)
    if isinstance(reference, VolumeModel):
        raise InputError("The reference is 3-D, and this inversion is not. Set volume to true.")
    if earth != "layers" and is_flight_line(data, model, earth == "columns"):
        return Setup(*over_flight_line(whole, settings, model, reference))
    is_lone = len(data.magnetotelluric.sites) <= 1 and not isinstance(settings, PlanSettings)
    is_layers = earth == "layers" or (
        earth == "cells" and is_lone and (model is None or model.is_layered)
    )
    if (is_layers or earth == "columns") and choice.is_wanted(settings, model):
        raise InputError(
            "A 1-D fit is isotropic. For anisotropy, invert two or more sites with occam or nlcg."
        )
    if is_layers:
        return _over_layers(data, settings, model, reference)
    return _over_section(data, settings, model, reference, by_column=earth == "columns")


def forward(model: Model, like: DataTable) -> DataTable:
    """Return the rows of a table, whose sites have their y, with the model's response in them."""
    if isinstance(model, VolumeModel):
        volume = VolumeProblem(like, model)
        return like.with_reals(volume.predict(volume.parameters(model)))
    if like.has(DC).any() and model.is_anisotropic:
        raise InputError("DC soundings are computed over isotropic layers only.")
    if len(like.airborne) and (model.is_anisotropic or not model.is_layered):
        return line_response(model, like)
    if model.is_layered and model.is_anisotropic:
        return like.with_reals(layered_response(model, like))
    if model.is_layered:
        return like.with_reals(response(LayeredSounding(like), model))
    if like.has(DC).any():
        raise InputError("DC soundings are computed over layers only. Give a layered model.")
    by_elevation = all(site.elevation_m and not site.z_m for site in like.sites)
    rows = on_the_ground(like, model, SEA_OHM_M) if by_elevation else like
    problem = (
        TensorProblem(rows, Freedom.of_levels(model))
        if model.is_anisotropic
        else SectionProblem(rows, model)
    )
    return like.with_reals(problem.predict(problem.parameters(model)))


def _over_layers(
    data: DataTable, settings: FitSettings, model: Model | None, reference: Model | None
) -> Setup:
    if len(sites := max(data.magnetotelluric.sites, data.airborne.sites, key=len)) > 1:
        raise InputError(
            f"Layers are fitted to one site, and there are {len(sites)}: "
            f"{listing((site.name for site in sites), 4)}. Name one in the setting sites, or use "
            "the method stitched for them all."
        )
    if isinstance(settings, EditSettings) and (
        settings.refine or settings.y_lines_m or settings.paint_reference
    ):
        raise InputError("Layers take only paint and z_lines_m. Leave the other drawn changes out.")
    if not all(given.is_layered for given in (model, reference) if given):
        raise InputError(
            "The model is a 2-D section, but this is a 1-D fit. Give a model with thickness_m and "
            "resistivity_ohm_m, or none."
        )
    observed, notes = for_layers(data, settings)
    # A layered model has no place: its one column lies about y = 0, and so do its sites.
    centred = tuple(replace(site, x_m=0.0, y_m=0.0, z_m=0.0) for site in observed.sites)
    observed = replace(observed, sites=centred, frame=None)
    is_given = model is not None
    if model is None:
        design = settings if isinstance(settings, MeshSettings) else MeshSettings()
        model = starting_layers(observed, design)
    if isinstance(settings, EditSettings):
        model = remeshed(model, settings)
        model = painted(model, settings.paint, ~model.is_earth, "painted start")
    like = model

    def problem_for(rows: DataTable) -> FixedLayers:
        return FixedLayers(LayeredSounding(rows), like)

    sounding = LayeredSounding(observed)
    problem = FixedLayers(sounding, model)
    inputs = Inputs(
        problem,
        problem.parameters(model),
        problem.parameters(reference) if reference else None,
        Survey(observed, problem_for),
        soundings=(sounding,),
        is_given=is_given,
    )
    return Setup(inputs, observed, notes)


def _over_section(
    data: DataTable,
    settings: FitSettings,
    model: Model | None,
    reference: Model | None,
    by_column: bool,
) -> Setup:
    plan, has_tensors = _plan(data, settings, model), choice.is_wanted(settings, model)
    if by_column and len(data.magnetotelluric):
        observed, notes = for_layers(data.magnetotelluric, settings)
    else:
        observed, notes = for_section(plan or data, settings, has_tensors)
    start = earths(observed, settings, model, reference)
    observed, like = start.data, start.model
    solver = settings if isinstance(settings, SolverSettings) and not by_column else None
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
        if settings.solve_shifts and rows.has(*LEVELS).any():
            return Shifted(problem, rows, settings.shift_decades * DECADE / 2)
        return problem

    problem = wrapped(section, observed)

    def conclude(found: Model, predicted: FloatArray | None) -> tuple[Json, Notes]:
        parameters = section.parameters(found)[~water]
        summary: Json = (
            {"static_shifts": problem.shifts(parameters)} if isinstance(problem, Shifted) else {}
        )
        if not (solver and solver.check_mesh and predicted is not None and not plan):
            return summary, ()
        if 4 * section.grid.node_count > (tensors.MAX_NODES if freedom else MAX_NODES):
            return summary, ("The mesh is too large to be checked on a finer one.",)
        finer = wrapped(physics(observed, is_finer=True), observed).predict(parameters)
        gap = float(np.sqrt(np.mean(((finer - predicted) / problem.observations.errors) ** 2)))
        warning = (
            f"On a mesh twice as fine, the response changes by {gap:.2f} of the errors (RMS), so "
            "the model may be fitting the mesh's own error. Raise cells_between_sites, or refine "
            "the mesh where the contrasts are strong."
        )
        return summary | {"mesh_error": gap}, (warning,) * (gap > _NEARS_THE_ERRORS)

    columns = range(len(observed.sites) * by_column)
    inputs = Inputs(
        problem,
        whole[~water],
        section.parameters(start.reference)[~water] if start.reference else None,
        Survey(observed, lambda rows: wrapped(physics(rows), rows), plan is not None),
        soundings=[LayeredSounding(observed.select(observed.site == site)) for site in columns],
        is_given=model is not None,
    )
    return Setup(inputs, observed, notes + start.notes + said, conclude)


def _plan(data: DataTable, settings: FitSettings, model: Model | None) -> DataTable | None:
    """Return the survey that the settings plan, if they plan one."""
    if not isinstance(settings, PlanSettings):
        return None
    level = settings.start_resistivity if isinstance(settings, MeshSettings) else None
    plan = settings.plan_of(data, level or TYPICAL_OHM_M)
    if plan and model and (settings.sites_m or settings.periods_s):
        # The solver lowers a site from the top of the mesh to the ground.
        top = float(model.mesh.z_edges_m[0])
        return replace(plan, sites=tuple(replace(site, z_m=top) for site in plan.sites))
    return plan
