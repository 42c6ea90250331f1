"""The best fit by a few layers, after Fischer and Le Quang (1982)."""

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.sounding import Sounding, layer_parameters, layered_model, response
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.layers.quantities import title
from tellurix_engine.inversion.layers.search import LayerSearch, Minima
from tellurix_engine.inversion.layers.settings import LayerSettings
from tellurix_engine.inversion.layers.space import Misfit
from tellurix_engine.io.models.model_file import layers_as_json
from tellurix_engine.prose import count, listing
from tellurix_engine.settings import advanced_setting


class LayeredSettings(LayerSettings):
    """Settings of `layered`."""

    target_rms: float = advanced_setting(
        1.5,
        "Worst good RMS",
        "The search always goes to the least misfit. An RMS above this earns a warning.",
        ge=0.01,
        le=1e3,
    )
    max_iterations: int = advanced_setting(
        300,
        "Most iterations",
        "From each start. 0 reports the misfit of the starting model.",
        ge=0,
        le=5000,
    )


def given_layers(inputs: Inputs) -> FloatArray | None:
    """Return the parameters of the user's own model, if there is one."""
    return layer_parameters(inputs.problem.model(inputs.parameters)) if inputs.is_given else None


def described(sounding: Sounding, parameters: FloatArray) -> Json:
    """Return a layered model as JSON, with its ε and its RMS."""
    epsilon, rms = (
        float(Misfit(sounding, name)(parameters[None])[0]) for name in ("epsilon", "chi2")
    )
    return {**layers_as_json(layered_model(parameters)), "epsilon": epsilon, "rms": rms}


def _search(
    inputs: Inputs, settings: LayeredSettings, context: Context | None = None
) -> LayerSearch | None:
    """Return the search, or `None` if only the start's misfit is wanted."""
    if settings.max_iterations == 0:
        if not inputs.is_given:
            raise InputError("max_iterations=0 reports the misfit of a starting model. Give one.")
        return None
    check = (context or Context()).check_cancelled
    return LayerSearch(
        inputs.soundings[0], settings, given_layers(inputs), settings.max_iterations, check
    )


def run(inputs: Inputs, settings: LayeredSettings, context: Context) -> Findings:
    """Find the best model, the other minima, and how the misfit falls with more layers."""
    sounding = inputs.soundings[0]
    if (search := _search(inputs, settings, context)) is None:
        model = inputs.problem.model(inputs.parameters)
        start = described(sounding, layer_parameters(model))
        summary = {key: start[key] for key in ("epsilon", "rms")} | {
            "layers": len(inputs.parameters),
            "iterations": 0,
            "forward_solves": 1,
            "converged": False,
            "stop_reason": "max_iterations",
            "sentence": f"The starting model has {_misfits(start)}; no iteration was asked for.",
        }
        return Findings(summary, {"model": model}, {"model": response(sounding, model)})
    context.report("Fitting layers")
    return findings_of(search, settings.target_rms)


def findings_of(search: LayerSearch, target_rms: float) -> Findings:
    sounding, found = search.sounding, search.chosen
    layers, minima = found.space.layers, [described(sounding, one) for one in found.models]
    curve = [described(sounding, search.free(n + 1).best) for n in range(len(search.curve))]
    best = minima[0]
    verb = "fits" if layers == 1 else "fit"
    sentence = f"The best {count(layers, 'layer')} {verb} to {_misfits(best)}."
    if layers == search.proposed:
        sentence += " More layers would not fit clearly better."
    notes = [*search.bounds.notes, *filter(None, [layer_warning(search), _on_limits(found)])]
    if best["rms"] > target_rms and layers >= search.proposed:
        cause = "the pegs are wrong, " if search.settings.pegs else ""
        notes.append(
            f"The fit is poor (RMS above {target_rms:g}): {cause}the errors are too small, or the "
            "earth here is not layered. Try one mode alone, the determinant, or a higher floor."
        )
    summary = {
        "epsilon": best["epsilon"],
        "rms": best["rms"],
        "layers": layers,
        "proposed_layers": search.proposed,
        "iterations": found.iterations,
        "forward_solves": search.misfit.solves,
        "converged": found.settled,
        "stop_reason": "minimum_reached" if found.settled else "max_iterations",
        "sentence": sentence,
        "limits": list(search.bounds.rho_ohm_m),
        "thickness_limits_m": list(search.bounds.thickness_m),
        "minima": minima,
        "by_layers": [{"layers": n + 1, **entry} for n, entry in enumerate(curve)],
    }
    model = layered_model(found.best)
    return Findings(
        summary, {"model": model}, {"model": response(sounding, model)}, notes=tuple(notes)
    )


def layer_warning(search: LayerSearch) -> str | None:
    """Return a warning if the number of layers differs from the one that the data suggest."""
    layers, proposed = search.chosen.space.layers, search.proposed
    if layers < proposed:
        return (
            f"The data ask for {proposed} layers. With {layers}, part of the curve goes "
            "unexplained, and the search may end in one of several separate minima, each of "
            "which fits a different part."
        )
    if layers > proposed:
        return (
            f"The data ask for only {count(proposed, 'layer')}. With {layers}, the extra ones fit "
            "noise or do nothing, the best model is not unique, and the ranges of all layers "
            "widen. Peg what is known from elsewhere, or use fewer."
        )
    return None


def _on_limits(found: Minima) -> str | None:
    space = found.space
    resting = (np.abs(found.best - space.outer).min(axis=0) < 1e-3) & (space.upper > space.lower)
    if not resting.any():
        return None
    names = listing(
        f"the {title(space.quantities.names[i]).lower()}" for i in np.flatnonzero(resting)
    )
    return f"The best model has {names} on a limit: that is a bound, not a measured value."


def _misfits(entry: Json) -> str:
    return f"ε = {entry['epsilon']:.4g} (RMS {entry['rms']:.2f})"


METHOD = Method(
    name="layered",
    kind="inversion",
    title="Best layers (1-D)",
    purpose="Finds the few layers that fit one sounding best, and how many the data ask for.",
    settings=LayeredSettings,
    run=run,
    workload=Workload(1),
    check=_search,
    earth="layers",
)
