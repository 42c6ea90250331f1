"""One place over layers: magnetotelluric, direct-current and airborne soundings."""

from collections.abc import Callable
from dataclasses import replace

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.cost import PROCESS_BYTES, Cost, Workload
from tellurix_engine.core.method import Inputs, Survey
from tellurix_engine.core.sounding import FixedLayers, Sounding, response
from tellurix_engine.data.processing.fitted import for_layers
from tellurix_engine.data.table import DC, DataTable
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.editing import painted, remeshed
from tellurix_engine.earth.meshing.sketch import starting_layers
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.anisotropic import choice
from tellurix_engine.physics.anisotropic.layers import layered_response
from tellurix_engine.physics.interface import Physics, Setup, SetupRequest
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tellurix_engine.prose import listing


def set_up(
    request: SetupRequest, solver: Callable[[DataTable], Sounding] = LayeredSounding
) -> Setup:
    """Choose the rows and the layers. Another physics of layers passes its own `solver`."""
    data, settings = request.data, request.settings
    model, reference = request.model, request.reference
    choice.refuse_in_1d(settings, model)
    if len(sites := max(data.magnetotelluric.sites, data.airborne.sites, key=len)) > 1:
        raise InputError(
            f"Layers are fitted to one site, and there are {len(sites)}: "
            f"{listing((site.name for site in sites), 4)}. Name one in the setting sites, or use "
            "the method stitched for them all."
        )
    painting = settings.painting
    if painting.refine or painting.y_lines_m or painting.paint_reference:
        raise InputError("Layers take only paint and z_lines_m. Leave the other drawn changes out.")
    observed, notes = for_layers(data, settings.data)
    # A layered model has no place: its one column lies about y = 0, and so do its sites.
    centred = tuple(replace(site, x_m=0.0, y_m=0.0, z_m=0.0) for site in observed.sites)
    observed = replace(observed, sites=centred, frame=None)
    is_given = model is not None
    if model is None:
        model = starting_layers(observed, settings.mesh or MeshSettings())
    model = remeshed(model, painting)
    model = painted(model, painting.paint, ~model.is_earth, "painted start")
    like = model

    def problem_for(rows: DataTable) -> FixedLayers:
        return FixedLayers(solver(rows), like)

    sounding = solver(observed)
    problem = FixedLayers(sounding, model)
    inputs = Inputs(
        problem,
        problem.parameters(model),
        problem.parameters(reference) if reference else None,
        Survey(observed, problem_for),
        soundings=(sounding,),
        is_given=is_given,
    )

    def cost(workload: Workload, threads: int) -> Cost:
        data, cells = len(observed.real_row), len(inputs.parameters)
        held = PROCESS_BYTES + 80 * cells * (data + cells)
        return Cost(data, cells, 0, len(set(observed.period_s)), held, 5 + workload.own_seconds)

    return Setup(inputs, observed, notes, cost)


def respond(model: Model, like: DataTable) -> FloatArray:
    if not model.is_anisotropic:
        return response(LayeredSounding(like), model)
    if like.has(DC).any():
        raise InputError("DC soundings are computed over isotropic layers only.")
    if len(like.airborne):
        raise InputError("Airborne data are computed over isotropic models only.")
    return layered_response(model, like)


PHYSICS = Physics("layered", "layers", set_up, respond)
