"""From data, a model and settings to the problem that a method works on.

This is the one place that chooses the physics.
"""

from dataclasses import dataclass, replace
from functools import partial

from engine.data.floors import floored, select_modes
from engine.data.planned import PlanSettings
from engine.data.table import DataTable
from engine.earth.design import TYPICAL_OHM_M, MeshSettings, starting_model
from engine.earth.model import Model
from engine.errors import InputError
from engine.method import FitSettings, Inputs, Survey
from engine.physics.section.problem import SectionProblem

_SAME_FRAME = 1e-6


@dataclass(frozen=True, eq=False)
class Setup:
    """A method's inputs, with the data as they will be fitted."""

    inputs: Inputs
    observed: DataTable
    notes: tuple[str, ...]


def set_up(
    data: DataTable, settings: FitSettings, model: Model | None, reference: Model | None = None
) -> Setup:
    """Choose the modes, apply the floors, and design a mesh unless a model brings one."""
    plan = _plan(data, settings, model)
    chosen, notes = select_modes(plan or data, settings.modes)
    observed = floored(chosen, settings)
    if model is None:
        if not isinstance(settings, MeshSettings):
            raise InputError("This method works on a model. Give the model to appraise.")
        if any(site.z_m for site in observed.sites):
            flat = tuple(replace(site, z_m=0.0) for site in observed.sites)
            observed = replace(observed, sites=flat)
            notes += ("The designed mesh is flat, so every site was placed at z = 0.",)
        model = starting_model(observed, settings)
    for given in filter(None, (model, reference)):
        _check_frame(given, observed)
    problem = SectionProblem(observed, model)
    prior = problem.parameters(reference) if reference else None
    survey = Survey(observed, partial(SectionProblem, like=model), plan is not None)
    return Setup(Inputs(problem, problem.parameters(model), prior, survey), observed, notes)


def forward(model: Model, like: DataTable) -> DataTable:
    """Return the rows of a table, whose sites have their y, with the model's response in them."""
    problem = SectionProblem(like, model)
    return like.with_reals(problem.predict(problem.parameters(model)))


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
