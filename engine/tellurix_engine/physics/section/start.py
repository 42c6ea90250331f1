"""The starting model and the reference of a 2-D problem, and its sites placed on them."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.geography.projection import frames_agree
from tellurix_engine.data.processing.fitted import Notes
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.design import starting_model
from tellurix_engine.earth.meshing.editing import painted, remeshed
from tellurix_engine.earth.meshing.relief import (
    ReliefSettings,
    ground_of,
    on_the_ground,
    sea_in,
    with_relief,
)
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.interface import SetupRequest


@dataclass(frozen=True, eq=False)
class StartingModels:
    data: DataTable
    model: Model
    reference: Model | None
    sea: BoolArray
    """The cells of `model` that are water."""
    notes: Notes


def starting_models(data: DataTable, request: SetupRequest) -> StartingModels:
    """Design a mesh unless the model is a section, then apply refinement and painting."""
    notes: Notes = ()
    settings, model, reference = request.settings, request.model, request.reference
    if model is None or request.needs_mesh:
        model, notes = _designed(data, settings, model)
    for given in filter(None, (model, reference)):
        check_frame(given, data)
    painting = settings.painting
    model = remeshed(model, painting)
    sea = sea_in(model, settings.data.sea_resistivity)
    if painting.paint_reference:
        level = float(np.median(model.resistivity_ohm_m[model.is_earth & ~sea]))
        plain = reference.sampled_on(model.mesh) if reference else Model.uniform(model.mesh, level)
        reference = painted(plain, painting.paint_reference, sea, "painted reference")
    model = painted(model, painting.paint, sea, "painted start")
    # Sites that all say z = 0 have not been given a depth.
    if request.needs_mesh or not any(site.z_m for site in data.sites):
        data = on_the_ground(data, model, settings.data.sea_resistivity)
    return StartingModels(data, model, reference, sea, notes)


def _designed(
    data: DataTable, settings: MethodSettings, layers: Model | None
) -> tuple[Model, Notes]:
    if not settings.mesh:
        raise InputError(
            "The model is layered, and is appraised at one site. Name it in the setting sites."
        )
    model = starting_model(data, settings.mesh)
    relief = settings.relief or ReliefSettings(relief="flat")
    ground, notes = ground_of(data, relief)
    if ground:
        model = with_relief(
            model, ground, data.site_y_m, relief.relief_layers, settings.data.sea_resistivity
        )
    if layers:
        solid = model.is_earth & ~sea_in(model, settings.data.sea_resistivity)
        model = layers.draped_over(model, solid)
    return model, notes


def check_frame(model: Model, data: DataTable) -> None:
    if model.frame and data.frame and not frames_agree(model.frame, data.frame, data.sites):
        raise InputError(
            f"The model belongs to another profile (strike {model.frame.strike_deg:.1f}°) "
            f"than these data (strike {data.frame.strike_deg:.1f}°), or has another origin. "
            "Use a model that was made with the same sites and strike."
        )
