"""Choose the physics: the solver that is named, or the default for the model and the data."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Earth
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.preparation.pipeline import (
    Prepared,
    Purpose,
    prepare_data,
)
from tellurix_engine.data.preparation.steps import STEPS
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.discovery import defined_in
from tellurix_engine.earth.model import Kind, Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.anisotropic.choice import wants_anisotropy
from tellurix_engine.physics.interface import Physics, SetupRequest
from tellurix_engine.physics.interface import Setup as Setup
from tellurix_engine.settings import refuse_unknown

_MODELS = {"section": "a 2-D section", "volume": "3-D"}
_REMEDIES = {
    "layers": "but this is a 1-D fit. Give one with thickness_m and resistivity_ohm_m, or none.",
    "section": "and this inversion is not. Set volume to true.",
    "volume": "but this run is in 3-D. Give a 3-D model, layers, or none.",
}


def set_up(
    data: DataTable,
    settings: MethodSettings,
    model: Model | None,
    reference: Model | None = None,
    earth: Earth = "cells",
) -> Setup:
    """Return a method's inputs, with a designed mesh unless a model brings one."""
    if model is None and earth == "cells" and not settings.mesh:
        raise InputError("This method works on a model. Give the model to appraise.")
    left_out = settings.data.skipped | settings.steps_left_out
    # An appraisal of this run's model must leave the same steps out.
    skipped = {"skip_steps": [step for step in STEPS if step in left_out]}
    chosen: Json = {} if settings.data.prepare == "none" else skipped
    request = SetupRequest(data, settings.updated(chosen), model, reference, earth)
    kind = _kind_of(request)
    if settings.data.solve_distortion and kind != "volume":
        raise InputError("Setting solve_distortion is for 3-D. For a section set solve_shifts.")
    for role, given in (("model", model), ("reference", reference)):
        if given and given.kind not in ("layers", kind):
            raise InputError(f"The {role} is {_MODELS[given.kind]}, {_REMEDIES[kind]}")
    physics = _physics_for(
        kind, request.data, model, settings.to_json() | settings.physics.to_json()
    )
    prepared = _prepared(request, physics)
    chosen |= _settled(settings.data, data) | prepared.chosen
    if prepared.is_sound and settings.chooses_target:
        chosen["target_rms"] = 1.0
    if chosen["solve_shifts"] and not settings.data.unshifted_sites:
        chosen["unshifted_sites"] = [
            s.name for s in data.sites if s.name in data.record.levelled_sites
        ]
    request = replace(request, survey=prepared.table, settings=settings.updated(chosen))
    setup = physics.set_up(request)
    inputs, steps = replace(setup.inputs, noise_rms=prepared.noise_rms), prepared.table.record.steps
    return replace(setup, inputs=inputs, chosen=chosen, steps=steps, solver=physics.name)


def forward(model: Model, like: DataTable) -> DataTable:
    """Return the rows of a table, whose sites have their y, with the model's response in them."""
    like = replace(like, in_logarithms=False)
    return like.with_reals(_physics_for(model.kind, like, model, {}).respond(model, like))


def is_3d(
    settings: type[MethodSettings], values: Mapping[str, Any], model: Model | None = None
) -> bool:
    """Whether a run is in 3-D, by its model, its solver or its settings, valid or not."""
    named = solvers().get(str(values.get("solver")))
    kinds = [each.kind for each in (model, named) if each]
    return "volume" in kinds or settings.asks_for_a_volume(values)


@cache
def solvers() -> dict[str, Physics]:
    """Return every physics by its name, with those that take any data last."""
    found = sorted(defined_in(__package__, "PHYSICS"), key=lambda physics: physics.takes is None)
    return {physics.name: physics for physics in found}


def _settled(settings: FitSettings, data: DataTable) -> Json:
    """Return the default `modes` and `solve_shifts`, which the preparation may override."""
    if not data.record.is_prepared:  # Or a site that is named may have been left out since.
        refuse_unknown(settings.unshifted_sites, (site.name for site in data.sites), "site")
    return {"modes": settings.fitted_modes, "solve_shifts": bool(settings.solve_shifts)}


def _prepared(request: SetupRequest, physics: Physics) -> Prepared:
    """Run the preparation that suits the kind of earth. Planned surveys get none."""
    settings = request.settings
    purpose: Purpose = "section"
    if settings.plan and settings.plan.plan_of(request.data, 1.0):
        return Prepared(request.survey)
    if physics.prepare:
        return physics.prepare(request.survey, settings.data)
    if physics.kind == "layers" or request.earth == "columns":
        purpose = "layers"
    elif wants_anisotropy(settings, request.model):
        purpose = "anisotropic"
    return prepare_data(request.survey, settings.data, purpose)


def _kind_of(request: SetupRequest) -> Kind:
    """Choose layers, a section or a volume. One site gets layers by default."""
    data, model, settings = request.data, request.model, request.settings
    if name := settings.physics.solver:
        refuse_unknown([name], solvers(), "solver")
    if is_3d(type(settings), settings.to_json(), model):
        return "volume"
    if request.earth != "cells":
        return "layers" if request.earth == "layers" else "section"
    if name:
        return solvers()[name].kind
    is_lone = len(data.magnetotelluric.sites or data.airborne.sites) <= 1 and not settings.plan
    return "layers" if is_lone and request.needs_mesh else "section"


def _physics_for(kind: Kind, data: DataTable, model: Model | None, settings: Json) -> Physics:
    fitting = {key: physics for key, physics in solvers().items() if physics.kind == kind}
    if (name := settings.get("solver")) is None:
        return next(
            physics
            for physics in fitting.values()
            if physics.takes is None or physics.takes(data) or physics.is_asked_for(model, settings)
        )
    if name not in fitting:
        raise InputError(
            f"The solver {name} does not suit this method and model. Set solver to "
            f"{' or '.join(fitting)}, or leave it out."
        )
    return fitting[name]
