"""From data, a model and settings to the problem that a method works on.

This is the one place that chooses the physics.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from engine.conventions import DECADE, Json
from engine.data.fitted import FitSettings, Notes, at_sites, for_layers, for_section
from engine.data.planned import PlanSettings
from engine.data.prose import listing
from engine.data.table import DC, DataTable
from engine.earth.design import TYPICAL_OHM_M, MeshSettings, starting_model
from engine.earth.model import Model
from engine.earth.sketch import starting_layers
from engine.errors import InputError
from engine.method import Earth, Inputs, SolverSettings, Survey
from engine.physics.layered.sounding import LayeredSounding
from engine.physics.section.problem import SectionProblem
from engine.physics.static_shift import Shifted
from engine.problem import Problem
from engine.sounding import FixedLayers, response

_SAME_FRAME = 1e-6


@dataclass(frozen=True, eq=False)
class Setup:
    """A method's inputs, with the data as they will be fitted."""

    inputs: Inputs
    observed: DataTable
    notes: Notes
    describe: Callable[[Model], Json] = lambda model: {}
    """Returns what the physics has to add to the summary of a model."""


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
    data = at_sites(data, settings)
    is_lone = len(data.magnetotelluric.sites) <= 1 and not isinstance(settings, PlanSettings)
    if earth == "layers" or (earth == "cells" and is_lone and (model is None or model.is_layered)):
        return _over_layers(data, settings, model, reference)
    return _over_section(data, settings, model, reference, by_column=earth == "columns")


def forward(model: Model, like: DataTable) -> DataTable:
    """Return the rows of a table, whose sites have their y, with the model's response in them."""
    if model.is_layered:
        return like.with_reals(response(LayeredSounding(like), model))
    if like.has(DC).any():
        raise InputError("DC soundings are computed over layers only. Give a layered model.")
    problem = SectionProblem(like, model)
    return like.with_reals(problem.predict(problem.parameters(model)))


def _over_layers(
    data: DataTable, settings: FitSettings, model: Model | None, reference: Model | None
) -> Setup:
    if len(sites := data.magnetotelluric.sites) > 1:
        raise InputError(
            f"Layers are fitted to one site, and there are {len(sites)}: "
            f"{listing((site.name for site in sites), 4)}. Name one in the setting sites, or use "
            "the method stitched for them all."
        )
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
    plan = _plan(data, settings, model)
    if by_column and len(data.magnetotelluric):
        observed, notes = for_layers(data.magnetotelluric, settings)
    else:
        observed, notes = for_section(plan or data, settings)
    is_given = model is not None
    if model is None or model.is_layered:
        if not isinstance(settings, MeshSettings):
            raise InputError(
                "The model is layered, and is appraised at one site. Name it in the setting sites."
            )
        if any(site.z_m for site in observed.sites):
            flat = tuple(replace(site, z_m=0.0) for site in observed.sites)
            observed = replace(observed, sites=flat)
            notes += ("The designed mesh is flat, so every site was placed at z = 0.",)
        designed = starting_model(observed, settings)
        model = (
            replace(model.sampled_on(designed.mesh), frame=observed.frame) if model else designed
        )
    for given in filter(None, (model, reference)):
        _check_frame(given, observed)
    kind = (
        settings.sensitivities
        if isinstance(settings, SolverSettings) and not by_column
        else "exact"
    )
    like = model

    def shifted(section: SectionProblem, rows: DataTable) -> Problem:
        has_levels = (
            settings.static_shift
            and rows.has("Zxy", "Zyx", "Zdet", "rho_xy", "rho_yx", "rho_det").any()
        )
        return (
            Shifted(section, rows, settings.shift_decades * DECADE / 2) if has_levels else section
        )

    section = SectionProblem(observed, model, kind)
    problem = shifted(section, observed)

    def describe(found: Model) -> Json:
        return (
            {"static_shifts": problem.shifts(section.parameters(found))}
            if isinstance(problem, Shifted)
            else {}
        )

    columns = range(len(observed.sites) * by_column)
    inputs = Inputs(
        problem,
        section.parameters(model),
        section.parameters(reference) if reference else None,
        Survey(
            observed, lambda rows: shifted(SectionProblem(rows, like, kind), rows), plan is not None
        ),
        soundings=[LayeredSounding(observed.select(observed.site == site)) for site in columns],
        is_given=is_given,
    )
    return Setup(inputs, observed, notes, describe)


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


def _check_frame(model: Model, data: DataTable) -> None:
    if model.frame and data.frame:
        ours, theirs = vars(model.frame), vars(data.frame)
        if any(abs(ours[name] - theirs[name]) > _SAME_FRAME for name in ours):
            raise InputError(
                f"The model belongs to another profile (strike {model.frame.strike_deg:.1f}°) "
                f"than these data (strike {data.frame.strike_deg:.1f}°), or has another origin. "
                "Use a model that was made with the same sites and strike."
            )
