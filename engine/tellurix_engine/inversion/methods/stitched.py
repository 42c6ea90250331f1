"""A layered model under each site, side by side on a section's mesh."""

from typing import Literal

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method, Step
from tellurix_engine.core.sounding import FixedLayers, Sounding, layered_model, response
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError, prefixed
from tellurix_engine.inversion.layers.search import LayerSearch
from tellurix_engine.inversion.layers.settings import MAX_LAYERS, LayerSettings
from tellurix_engine.inversion.methods import occam
from tellurix_engine.inversion.methods.bostick import transformed
from tellurix_engine.prose import count, listing
from tellurix_engine.settings import advanced_setting, setting

_SECONDS = {"occam": 0.1, "layered": 2.0, "bostick": 0.01}
"""The estimated time for each site."""


class StitchedSettings(occam.SmoothestSettings):
    """Settings of `stitched`. Those of `occam` hold for each site."""

    each_site: Literal["occam", "layered", "bostick"] = setting(
        "occam",
        "At each site",
        "A smooth model, the best few layers, or the Niblett-Bostick transform.",
    )
    layers: int | None = advanced_setting(
        None,
        "Layers",
        "For layered. By default, as many as each site's data ask for.",
        ge=1,
        le=MAX_LAYERS,
    )


def _check(inputs: Inputs, settings: StitchedSettings) -> None:
    if settings.constraints.locked or settings.tears:
        raise InputError(
            "Settings locked and tears cannot be used: each site is fitted on its own."
        )
    if settings.each_site == "layered":
        for sounding in inputs.soundings:
            with prefixed(f"Site {sounding.data.sites[0].name}:"):
                _layer_search(sounding, settings)


def _layer_search(sounding: Sounding, settings: StitchedSettings) -> LayerSearch:
    return LayerSearch(
        sounding,
        LayerSettings(layers=settings.layers, limits=settings.constraints.limits, misfit="chi2"),
    )


def run(inputs: Inputs, settings: StitchedSettings, context: Context) -> Findings:
    """Fit each site alone. Every column of the section takes the model of its nearest site."""
    assert inputs.survey is not None
    data, start = inputs.survey.data, inputs.problem.model(inputs.parameters)
    near = None if inputs.reference is None else inputs.problem.model(inputs.reference)
    mesh = start.mesh
    column_of = np.searchsorted(mesh.y_edges_m[1:-1], data.site_y_m)
    is_solid = ~np.isnan(inputs.problem.lay_out(inputs.parameters))
    ground = is_solid.argmax(axis=0)

    def fit(site: int) -> tuple[Model, int, int]:
        sounding, column = inputs.soundings[site], column_of[site]
        if settings.each_site == "layered":
            search = _layer_search(sounding, settings)
            return layered_model(search.chosen.best), search.chosen.iterations, search.misfit.solves
        first = ground[column]
        like = Model.layered(start.thickness_m[first:], start.resistivity_ohm_m[first:, column])
        problem = FixedLayers(sounding, like)
        sketched = transformed(sounding.data, like.mesh.z_centres_m)
        if settings.each_site == "bostick":
            return problem.model(sketched), 0, 1
        # Levels differ by decades from site to site, so each starts from its own.
        own_level = not inputs.is_given and settings.mesh.start_resistivity is None
        begin = (
            np.full(len(sketched), np.median(sketched)) if own_level else problem.parameters(like)
        )
        prior = None if near is None else np.log(near.resistivity_ohm_m[first:, column])
        alone = Inputs(problem, begin, prior, noise_rms=inputs.noise_rms)
        found = occam.run(alone, settings, Context())
        return found.models["model"], found.summary["iterations"], found.summary["forward_solves"]

    models, sites, iterations, solves = [], [], 0, 0
    predicted = np.empty(len(data.real_row))
    for index, (model, steps, solved) in enumerate(context.map(fit, range(len(data.sites)))):
        sounding = inputs.soundings[index]
        answer = predicted[data.site[data.real_row] == index] = response(sounding, model)
        models.append(model)
        sites.append({"name": data.sites[index].name, "rms": sounding.observations.rms(answer)})
        iterations, solves = max(iterations, steps), solves + solved
        context.report(
            f"Site {index + 1} of {len(data.sites)}", (index + 1) / (len(data.sites) + 1)
        )

    nearest = np.abs(mesh.y_centres_m[:, None] - data.site_y_m).argmin(axis=1)
    edges = np.maximum(mesh.z_edges_m[:, None] - mesh.z_edges_m[ground], 0)
    values = np.column_stack(
        [_averaged(models[site], edges[:, j]) for j, site in enumerate(nearest)]
    )
    parameters = np.log(values[is_solid])
    observations = inputs.problem.observations
    rms, on_mesh = observations.rms(predicted), observations.rms(inputs.problem.predict(parameters))
    sentence = f"Each on its own layers, the {count(len(sites), 'site')} have RMS {rms:.2f}."
    if not inputs.survey.is_by_column:
        sentence += (
            f" As one 2-D earth the section has RMS {on_mesh:.2f}; it can start a 2-D inversion."
        )
    target = settings.target_rms or 1.0
    poor = [site["name"] for site in sites if site["rms"] > 1.05 * target]  # type: ignore[operator]
    if settings.each_site == "bostick":
        poor = []
    summary = {
        "rms": rms,
        "rms_section" if inputs.survey.is_by_column else "rms_2d": on_mesh,
        "iterations": iterations,
        "forward_solves": solves + 1,
        "converged": not poor,
        "stop_reason": "stalled" if poor else "target_reached",
        "sentence": sentence,
        "sites": sites,
    }
    notes = [f"Layers miss the target at {listing(map(str, poor))}."] if poor else []
    section = inputs.problem.model(parameters)
    context.report("Stitched", 1.0, Step(0, rms, section))
    return Findings(summary, {"model": section}, {"model": predicted}, notes=tuple(notes))


def _averaged(layers: Model, edges_m: FloatArray) -> FloatArray:
    """Return the resistivity between depths that keeps the layers' conductance; NaN in the air."""
    depth = np.append(layers.mesh.z_edges_m[:-1], max(edges_m[-1], layers.mesh.z_edges_m[-1]))
    conductance = np.cumsum(np.append(0, np.diff(depth) / layers.resistivity_ohm_m[:, 0]))
    held = np.diff(np.interp(edges_m, depth, conductance))
    return np.asarray(np.diff(edges_m) / np.where(held > 0, held, np.nan))


def _workload(inputs: Inputs, settings: StitchedSettings) -> Workload:
    seconds = len(inputs.soundings) * _SECONDS[settings.each_site]
    return Workload(0.02, jacobians=0, derives=False, own_seconds=seconds)


METHOD = Method(
    name="stitched",
    kind="inversion",
    title="Stitched 1-D section",
    purpose="Fits layers under each site, side by side: a quick look, and a start for 2-D.",
    settings=StitchedSettings,
    run=run,
    workload=_workload,
    check=_check,
    earth="columns",
)
