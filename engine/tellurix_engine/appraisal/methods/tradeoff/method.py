"""Parameter trade-off in a layered model, after Fischer and Le Quang (1982)."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from tellurix_engine.appraisal.methods.tradeoff.pairs import pair_indices, pair_map
from tellurix_engine.appraisal.methods.tradeoff.volume import Reach, Volume
from tellurix_engine.appraisal.methods.tradeoff.words import layer_sentence
from tellurix_engine.conventions import AnyArray, Json
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.sounding import layered_model, response
from tellurix_engine.data.table import DC
from tellurix_engine.inversion.layers.quantities import unit
from tellurix_engine.inversion.layers.search import LayerSearch
from tellurix_engine.inversion.layers.settings import LayerSettings, Peg
from tellurix_engine.inversion.layers.space import Space
from tellurix_engine.inversion.methods.layered import described, given_layers, layer_warning
from tellurix_engine.prose import count
from tellurix_engine.settings import advanced_setting, setting

_TOO_CLOSE_RMS = 0.3
_ON_PEG = 1.005
"""An extreme within this factor of a peg was stopped by it. The search ends within 0.3%."""


def _names(value: object) -> object:
    return (
        [word.strip() for word in value.strip("[] ").split(",")]
        if isinstance(value, str)
        else value
    )


class TradeoffSettings(LayerSettings):
    """Settings of `tradeoff`."""

    tolerance: float = setting(
        1.10,
        "Tolerance",
        "A model is acceptable if its misfit is at most this times the least. With chi2, the "
        "least is taken as no less than 1.",
        ge=1.001,
        le=10,
    )
    samples: int = advanced_setting(
        200,
        "Models in the band",
        "How many acceptable models to draw.",
        ge=1,
        le=5000,
    )
    pair: Annotated[tuple[str, str], BeforeValidator(_names)] | None = advanced_setting(
        None,
        "Pair",
        "Two parameters, such as rho2,h2, whose plane is mapped. By default, the two that trade "
        "most closely.",
    )


def _search(
    inputs: Inputs, settings: TradeoffSettings, context: Context | None = None
) -> LayerSearch:
    check = (context or Context()).check_cancelled
    search = LayerSearch(inputs.soundings[0], settings, given_layers(inputs), check=check)
    if settings.pair and search.asked:
        pair_indices(search.space(search.asked), settings.pair)
    return search


def run(inputs: Inputs, settings: TradeoffSettings, context: Context) -> Findings:
    """Find the best fit again, and then how far each quantity can go from it."""
    context.report("Fitting layers", 0.0)
    search = _search(inputs, settings, context)
    found = findings_of(search, settings, context)
    context.report("Mapping a pair", 0.8)
    space, arrays, summary = search.chosen.space, dict(found.arrays), dict(found.summary)
    if pair := settings.pair or closest_pair(space, arrays["acceptable"]):
        plane = pair_map(space, arrays["acceptable"], pair)
        arrays |= {f"pair_{name}": values for name, values in vars(plane).items()}
        summary["pair"] = list(pair)
    notes = (*filter(None, [layer_warning(search)]), *found.notes)
    return Findings(summary, found.models, found.predictions, arrays, notes)


def findings_of(search: LayerSearch, settings: TradeoffSettings, context: Context) -> Findings:
    """Return both matrices, the band and the sentences."""
    sounding, minima = search.sounding, search.chosen
    space, best = minima.space, described(search.sounding, minima.best)
    least, notes = _least(search, settings)
    limit = settings.tolerance * least
    volume = Volume(space, limit, minima.models, settings.seed)

    context.report("Finding the extremes", 0.3)
    names = space.quantities.names
    # Only DC senses a thin resistor, and so its resistivity × thickness.
    asked = [
        i for i, name in enumerate(names) if sounding.data.has(DC).any() or "resistance" not in name
    ]
    volume.sample(40)
    alone, reach = volume.along_axes(), volume.extremes(np.array(asked), context.check_cancelled)
    sample = volume.sample(settings.samples)

    at_best = np.exp(space.quantities.table(minima.best[None])[0])
    entries = []
    for row, index in enumerate(asked):
        name = names[index]
        entry = {"name": name, "unit": unit(name), "best": float(at_best[index])}
        entry["pegged"] = bool(
            np.ptp(reach.values[row]) < 1e-9 or isinstance(space.pegs.get(name), float)
        )
        entry |= _ends(reach, row, space.pegs, name)
        for end, model in zip(("min", "max"), reach.models[row], strict=True):
            entry[f"{end}_model"] = described(sounding, model)
        entries.append(
            entry | ({"alone": _ends(alone, row, space.pegs, name)} if index < space.size else {})
        )
    by_name = {str(entry["name"]): entry for entry in entries}
    sentences = [
        layer_sentence(layer + 1, by_name, bool(space.pegs)) for layer in range(space.layers)
    ]

    symbol = "ε" if settings.misfit == "epsilon" else "RMS"
    if settings.misfit == "epsilon" and best["rms"] < _TOO_CLOSE_RMS:
        notes.append(
            f"The best model fits far more closely than the errors ask (RMS {best['rms']:.2f}), so "
            "these ranges are narrower than the errors allow. Set misfit to chi2 for those."
        )
    summary = {
        "epsilon": best["epsilon"],
        "rms": best["rms"],
        "layers": space.layers,
        "misfit": settings.misfit,
        "least": least,
        "limit": limit,
        "forward_solves": search.misfit.solves,
        "sentence": " ".join(
            [
                f"Among models of {count(space.layers, 'layer')} with {symbol} up to {limit:.4g}:",
                *sentences,
            ]
        ),
        "sentences": sentences,
        "limits": list(search.bounds.rho_ohm_m),
        "thickness_limits_m": list(search.bounds.thickness_m),
        "parameters": entries[: space.size],
        "derived": entries[space.size :],
    }
    model = layered_model(minima.best)
    acceptable = np.vstack([minima.best, reach.models.reshape(-1, space.size), sample])
    return Findings(
        summary,
        {"model": model},
        {"model": response(sounding, model)},
        {"acceptable": acceptable},
        (*search.bounds.notes, *notes),
    )


def closest_pair(space: Space, acceptable: AnyArray) -> tuple[str, str] | None:
    """Return the two free parameters that vary together most over the acceptable models."""
    free = np.flatnonzero((space.upper > space.lower) & (np.ptp(acceptable, axis=0) > 1e-6))
    if len(free) < 2:
        return None
    together = np.triu(np.abs(np.corrcoef(acceptable[:, free].T)), 1)
    first, second = free[list(np.unravel_index(together.argmax(), together.shape))]
    return space.quantities.names[first], space.quantities.names[second]


def _least(search: LayerSearch, settings: TradeoffSettings) -> tuple[float, list[str]]:
    """Return the misfit that the tolerance multiplies: that with no peg, if the pegs allow it."""
    minima, errors = search.chosen, search.misfit.of_errors
    floor = errors if settings.misfit == "chi2" else 10 * minima.space.exact
    free = max(search.free(minima.space.layers).least, floor)
    pegged = float(np.sqrt(minima.space.squares(minima.best[None])[0][0]))
    if pegged < settings.tolerance * free * (1 - 1e-4):
        return min(free, max(pegged, floor)), []
    meaning = "Either they or the data are wrong, or a layer is missing."
    if pegged <= errors:
        meaning = (
            "That is still within the errors, so they are ruled out only if those are too large."
        )
    return pegged, [
        f"No model with these pegs fits nearly as well as the best: they raise the least misfit "
        f"from {free:.4g} to {pegged:.4g}. {meaning} The ranges are those about the pegged fit."
    ]


def _ends(reach: Reach, row: int, pegs: Mapping[str, Peg], name: str) -> Json:
    (low, high), (low_open, high_open) = np.exp(reach.values[row]), reach.is_open[row]
    tidy = [float(f"{end:.12g}") for end in (low, high)]
    names = ("h1", "depth1") if name in ("h1", "depth1") else (name,)
    own = [peg if isinstance(peg, tuple) else (peg, peg) for n, peg in pegs.items() if n in names]
    return {
        "min": tidy[0],
        "max": tidy[1],
        "min_open": bool(low_open),
        "max_open": bool(high_open),
        "min_pegged": any(least and tidy[0] < least * _ON_PEG for least, _ in own),
        "max_pegged": any(most and tidy[1] > most / _ON_PEG for _, most in own),
    }


METHOD = Method(
    name="tradeoff",
    kind="appraisal",
    title="Trade-off of layers (1-D)",
    purpose="Finds how far each layer can change while the sounding still fits.",
    settings=TradeoffSettings,
    run=run,
    workload=lambda _, settings: Workload(1, own_seconds=0.02 * settings.samples),
    check=_search,
    inherits=("layers", "misfit", "pegs", "min_thickness_m"),
    earth="layers",
)
