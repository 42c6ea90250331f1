"""The one place that chooses the physics: by the shape of the earth, and then by the data."""

from dataclasses import replace
from functools import cache

from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Earth
from tellurix_engine.data.planned import PlanSettings
from tellurix_engine.data.preparation.pipeline import (
    Prepared,
    Purpose,
    prepare_data,
    prepare_for_volume,
)
from tellurix_engine.data.preparation.steps import STEPS
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.discovery import defined_in
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.volume import VolumeModel
from tellurix_engine.errors import InputError
from tellurix_engine.physics.anisotropic.choice import is_wanted as has_tensors
from tellurix_engine.physics.integral_equation import physics as volumes
from tellurix_engine.physics.interface import Physics, Request, Shape
from tellurix_engine.physics.interface import Setup as Setup
from tellurix_engine.settings import refuse_unknown


def set_up(
    data: DataTable,
    settings: FitSettings,
    model: Model | None,
    reference: Model | None = None,
    earth: Earth = "cells",
) -> Setup:
    """Return a method's inputs, with a designed mesh unless a model brings one."""
    if model is None and earth == "cells" and not isinstance(settings, MeshSettings):
        raise InputError("This method works on a model. Give the model to appraise.")
    request = Request(data, settings, model, reference, earth)
    shape = _shape_of(request)
    if shape != "volume" and isinstance(reference, VolumeModel):
        raise InputError("The reference is 3-D, and this inversion is not. Set volume to true.")
    prepared = _prepared(request, shape)
    chosen = _settled(settings, data) | prepared.chosen
    if chosen["solve_shifts"] and not settings.unshifted_sites:
        chosen["unshifted_sites"] = [
            s.name for s in data.sites if s.name in data.record.levelled_sites
        ]
    request = replace(request, survey=prepared.table, settings=settings.model_copy(update=chosen))
    setup = _physics_for(shape, request.data).set_up(request)
    inputs = replace(setup.inputs, noise_rms=prepared.noise_rms)
    return replace(setup, inputs=inputs, chosen=chosen, steps=prepared.table.record.steps)


def _settled(settings: FitSettings, data: DataTable) -> Json:
    """Return the open settings as they stand unless the preparation chooses otherwise."""
    if not data.record.is_prepared:  # Or a site that is named may have been left out since.
        refuse_unknown(settings.unshifted_sites, (site.name for site in data.sites), "site")
    settled = {"modes": settings.fitted_modes, "solve_shifts": bool(settings.solve_shifts)}
    if settings.prepare == "none":
        return settled
    # A method may leave steps out too, and an appraisal of its model must then do the same.
    return settled | {"skip_steps": [step for step in STEPS if step in settings.skipped]}


def _prepared(request: Request, shape: Shape) -> Prepared:
    """Surveys that are only planned take their data as they are, and volumes nearly so."""
    settings = request.settings
    purpose: Purpose = "section"
    is_planned = isinstance(settings, PlanSettings) and settings.plan_of(request.data, 1.0)
    if is_planned:
        return Prepared(request.survey)
    if shape == "volume":
        return prepare_for_volume(request.survey, settings)
    if shape == "layers" or request.earth == "columns":
        purpose = "layers"
    elif has_tensors(settings, request.model):
        purpose = "anisotropic"
    return prepare_data(request.survey, settings, purpose)


def forward(model: Model, like: DataTable) -> DataTable:
    """Return the rows of a table, whose sites have their y, with the model's response in them."""
    like = replace(like, in_logarithms=False)
    shape: Shape = "layers" if model.is_layered else "section"
    physics = _physics_for("volume" if isinstance(model, VolumeModel) else shape, like)
    return like.with_reals(physics.respond(model, like))


def _shape_of(request: Request) -> Shape:
    """One site is fitted by layers, unless the model is a section."""
    data, model = request.data, request.model
    if volumes.is_wanted(request.settings, model):
        return "volume"
    if request.earth != "cells":
        return "layers" if request.earth == "layers" else "section"
    is_lone = len(data.magnetotelluric.sites or data.airborne.sites) <= 1
    is_lone &= not isinstance(request.settings, PlanSettings)
    return "layers" if is_lone and (model is None or model.is_layered) else "section"


def _physics_for(shape: Shape, data: DataTable) -> Physics:
    return next(p for p in _known() if p.shape == shape and (p.takes is None or p.takes(data)))


@cache
def _known() -> list[Physics]:
    """Return every physics, with those that take any data last."""
    found = defined_in(__package__, "PHYSICS")
    return sorted(found, key=lambda physics: physics.takes is None)
