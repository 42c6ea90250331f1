"""A sentence for each layer on what the data fix."""

from collections.abc import Iterator, Mapping, Sequence

from tellurix_engine.conventions import Json
from tellurix_engine.inversion.layers.quantities import span
from tellurix_engine.prose import listing

FIXED_WITHIN = 4.0
"""A quantity is fixed if it is closed at both ends, and these differ by less than this factor."""
_NOUNS = {
    "rho": "resistivity",
    "h": "thickness",
    "conductance": "conductance",
    "resistance": "resistivity × thickness",
}


def layer_sentence(layer: int, ranges: Mapping[str, Json], has_pegs: bool) -> str:
    """Say what the data fix of a layer. `ranges` has each quantity's entry, by name.

    A peg anywhere in the model may narrow this layer's ranges, so the data share the credit.
    """
    own = {kind: ranges[f"{kind}{layer}"] for kind in _NOUNS if f"{kind}{layer}" in ranges}
    parameters = [kind for kind in ("rho", "h") if kind in own]
    pegged = [kind for kind in parameters if own[kind]["pegged"]]
    held = [kind for kind in own if kind not in pegged and _rests_on_peg(own[kind])]
    free = [kind for kind in own if kind not in (*pegged, *held)]
    fixed = [kind for kind in parameters if kind in free and _width(own[kind]) < FIXED_WITHIN]
    loose = [kind for kind in parameters if kind in free and kind not in fixed]
    products = sorted(set(free) - set(parameters), key=lambda kind: (_width(own[kind]), kind))
    cause = "the data and the pegs" if has_pegs else "the data"

    def its(kinds: Sequence[str]) -> str:
        return listing(f"its {_NOUNS[kind]} ({_range(own[kind])})" for kind in kinds)

    parts = [f"{its(pegged)} {'is' if len(pegged) == 1 else 'are'} pegged"] if pegged else []
    parts += [f"{its([kind])} is held by its peg" for kind in held]
    if fixed:
        parts.append(f"{cause} fix {its(fixed)}")
    elif len(loose) == 2 and products and _width(own[products[0]]) < FIXED_WITHIN:
        parts.append(f"{cause} fix only its {_NOUNS[products[0]]}: {_range(own[products[0]])}")
    elif len(loose) == 1 and not parts:
        if own["rho"]["min_open"] and own["rho"]["max_open"]:
            return f"Layer {layer}: {cause} do not bound its resistivity."
        return f"Layer {layer}: {cause} only bound its resistivity: {_range(own['rho'])}."
    elif not parts:
        parts.append(f"{cause} fix neither value closely")
    parts += [f"its {_NOUNS[kind]} is {_range(own[kind])}" for kind in loose]
    first, *rest = parts
    more = f" {(words := listing(rest))[0].upper()}{words[1:]}." if rest else ""
    return f"Layer {layer}: {first}.{more}"


def fixed_quantities(summary: Json) -> Iterator[str]:
    """Yield each layer's resistivity and thickness if fixed, or else a product of them that is."""
    narrow = {
        entry["name"]
        for entry in (*summary["parameters"], *summary["derived"])
        if _width(entry) < FIXED_WITHIN and not (entry["pegged"] or _rests_on_peg(entry))
    }
    for layer in range(1, summary["layers"] + 1):
        kinds = [kind for kind in _NOUNS if f"{kind}{layer}" in narrow]
        for kind in [kind for kind in kinds if kind in ("rho", "h")] or kinds[:1]:
            yield f"the {_NOUNS[kind]} of layer {layer}"


def _rests_on_peg(entry: Json) -> bool:
    return bool(entry["min_pegged"] or entry["max_pegged"])


def _width(entry: Json) -> float:
    return (
        float("inf")
        if entry["min_open"] or entry["max_open"]
        else float(entry["max"] / entry["min"])
    )


def _range(entry: Json) -> str:
    name, low, high = entry["name"], entry["min"], entry["max"]
    if entry["min_open"] and entry["max_open"]:
        return "unbounded"
    if entry["min_open"] or entry["max_open"]:
        return f"at most {span(name, high)}" if entry["min_open"] else f"at least {span(name, low)}"
    return span(name, low) if entry["pegged"] else span(name, low, high)
