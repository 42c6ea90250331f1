"""Several inversions of the same data: one setting over a range of values, or every method."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_engine.runs.registry import METHODS, method_named
from tellurix_engine.settings import refuse_unknown

_THOUSANDS = re.compile(r"(?<![\w.])\d+,0\d\d(?![\w.])")
"""No list has a number such as 000 or 050."""
MAX_RUNS = 50
FAMILY = ("occam", "nlcg", "subspace", "focusing", "aim")
L_SURFACE = "l_surface"
"""In place of a setting: every pair of a structure weight λs and an anisotropy weight λa."""


@dataclass(frozen=True)
class Variant:
    """One run of a sweep."""

    label: str
    method: str
    settings: Json
    """Those that were given. Its request decides the others."""


def values_in(text: str) -> list[Any]:
    """Read `1, 3, 10`, `a, b`, a JSON list, or `0.1 to 100 in 7` for seven in equal ratios.

    Two of these with `by` between them give two lists.
    """
    words = text.lower().split()
    if words.count("by") == 1 and '"' not in text:
        return [values_in(part) for part in " ".join(["", *words, ""]).split(" by ")]
    if len(words) == 5 and words[1::2] == ["to", "in"]:
        try:
            low, high, number = float(words[0]), float(words[2]), int(words[4])
        except ValueError:
            low = high = number = 0
        if not (0 < min(low, high) <= max(low, high) < 1e300 and 2 <= number <= MAX_RUNS):
            raise InputError(
                f"Write a range as 0.1 to 100 in 7: both ends above zero, and 2 to {MAX_RUNS} "
                "values."
            )
        return [float(f"{value:.4g}") for value in np.geomspace(low, high, number)]
    if grouped := _THOUSANDS.search(text):
        raise InputError(
            f"The comma makes {grouped[0]:.40} ambiguous. Leave out thousands separators."
        )
    for attempt in (text, f"[{text}]"):
        try:
            if isinstance(found := json.loads(attempt), list):
                return found
        except (ValueError, RecursionError):
            pass
    return [word.strip() for word in text.strip("[] ").split(",") if word.strip()]


def over(
    method: str, settings: Mapping[str, Any], name: str, values: Sequence[Any]
) -> list[Variant]:
    """Return a run for each value of one setting. Sweeping alpha fixes the weight at each value."""
    if name == L_SURFACE:
        return _surface(method, settings, values)
    chosen = method_named(method, "inversion")
    refuse_unknown([name], chosen.settings.fields())
    if not 2 <= len(values) <= MAX_RUNS:
        raise InputError(f"A sweep takes 2 to {MAX_RUNS} values, and this has {len(values)}.")
    shared = dict(settings)
    if name == "alpha" and shared.get("weight") != "cooling":
        shared["weight"] = "fixed"
    variants = []
    for value in values:
        own = _checked(method, shared | {name: value})
        shown = (
            f"{own[name]:g}" if isinstance(own[name], float) else json.dumps(own[name]).strip('"')
        )
        variants.append(Variant(f"{name} = {shown:.60}", method, own))
    return variants


def _surface(method: str, settings: Mapping[str, Any], values: Sequence[Any]) -> list[Variant]:
    """Return the runs of Pek, Santos and Li's Fig. 4, with λa changing fastest."""
    chosen = method_named(method, "inversion").settings
    if "tensors" not in chosen.groups() or settings.get("anisotropy") == "none":
        raise InputError("The L-surface needs occam or nlcg, with anisotropy azimuthal or general.")
    try:
        structure, anisotropy = (sorted({float(value) for value in part}) for part in values)
        is_grid = structure[0] > 0 and len(structure) > 1 and len(anisotropy) > 1
    except (TypeError, ValueError, IndexError, OverflowError):
        is_grid = False
    if not is_grid or len(structure) * len(anisotropy) > MAX_RUNS:
        raise InputError(
            "The L-surface takes two or more λs above zero, and two or more λa, as in 1, 10, 100 "
            f"by 0, 1, 10. It can have up to {MAX_RUNS} pairs."
        )
    shared = {**settings, "weight": "fixed"}
    if shared.get("anisotropy", "auto") == "auto":
        shared["anisotropy"] = "azimuthal"
    return [
        Variant(
            f"λs = {s:g}, λa = {a:g}",
            method,
            _checked(method, shared | {"alpha": s, "anisotropy_weight": a / s}),
        )
        for s in structure
        for a in anisotropy
    ]


def family(settings: Mapping[str, Any], is_3d: bool = False) -> list[Variant]:
    """Return a run of each inversion that applies. Each takes those of the settings that it has."""
    names = [name for name in FAMILY if METHODS[name].takes_volumes or not is_3d]
    refuse_unknown(settings, {key for name in names for key in METHODS[name].settings.fields()})
    variants = []
    for name in names:
        own = METHODS[name].settings.own({**settings, "volume": is_3d})
        if name == "aim":
            own.pop("robust", None)  # Its misfit is robust already.
        if name == "nlcg" and own.get("weight") not in ("fixed", "cooling"):
            own.pop("weight", None)  # It has no curve to read a weight from, and cools instead.
        variants.append(Variant(name, name, _checked(name, own)))
    return variants


def _checked(method: str, given: Json) -> Json:
    """Return the given settings as a run would record them, or raise an `InputError`."""
    full = METHODS[method].settings.parse(given).to_json()
    return {name: full[name] for name in given}
