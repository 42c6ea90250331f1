"""Ranges in words, with no more figures than they can bear."""

from collections.abc import Iterator, Sequence

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.prose import plain, unit_for

_SHALLOW = 0.2
"""A top that may be at 0, and lies above this share of the base's depth, is at the surface."""


def rounded(number: float, figures: int = 2) -> str:
    value = float(f"{number:.{figures}g}") + 0.0
    return f"{value:,.0f}" if abs(value) >= 1000 else np.format_float_positional(value, trim="-")


def lengths(metres: Sequence[float], figures: int = 2) -> str:
    """Write one length, or a range of two with enough figures to tell them apart."""
    unit = unit_for(*metres)
    if width := abs(metres[-1] - metres[0]):
        figures = max(figures, min(6, 1 + int(np.log10(3 * max(map(abs, metres)) / width))))
    ends = dict.fromkeys(rounded(at / unit.metres, figures) for at in metres)
    return f"{' to '.join(ends)} {unit.name}"


def span(ends: Json) -> str:
    """Write a pair of bounds, marking an end that the data have not set."""
    low, high = (plain(ends[n]) + (" (open)" if ends["open"][n] else "") for n in ("low", "high"))
    return f"{low} to {high} Ωm" if "conductance_s" in ends else f"{low} to {high}"


def depths(ends_m: Sequence[float | None]) -> str:
    """Write a range of depths, either of whose ends may be open."""
    least, greatest = ends_m
    if least is not None:
        return f"{lengths([least])} or deeper" if greatest is None else lengths([least, greatest])
    return "not seen" if greatest is None else f"{lengths([greatest])} or shallower"


def resistivities(ranges: Json) -> str:
    is_open = ranges["open"]
    return _between(ranges["low"], ranges["high"], is_open["low"], is_open["high"], " Ωm")


def conductances(ranges: Json) -> str:
    (least, most), is_open = ranges["conductance_s"], ranges["open"]
    if least is None:
        return "not bounded"
    return _between(least, most, is_open["high"], is_open["low"], " S")


def ratios(ranges: Json) -> str:
    return _between(ranges["low"], ranges["high"], False, ranges["open"]["high"], "")


def facts(ranges: Json) -> dict[str, str]:
    """Return each range by its heading, the main one first."""
    if ranges["quantity"] == "ratio":
        return {
            "ρmax / ρmin": ratios(ranges),
            "With the other cells fixed": ratios(ranges["fixed"]),
        }
    if ranges["kind"] == "resistor":
        found = {"Mean resistivity": resistivities(ranges)}
    else:
        found = {"Bulk resistivity": resistivities(ranges), "Conductance": conductances(ranges)}
    if ranges["kind"]:
        found |= {"Top": depths(ranges["top_m"]), "Base": depths(ranges["base_m"])}
    return found | {"With the other cells fixed": resistivities(ranges["fixed"])}


def body_in_words(ranges: Json, holder: str = "it", repeats: bool = True) -> str:
    """Say how deep a body's top lies, what it or its region holds, and where it ends.

    Unless it `repeats` the range of resistivity, it says only what that range does not.
    """
    top, base = _edges(ranges)
    if not repeats and (ranges["kind"] == "resistor" or all(ranges["open"].values())):
        return f"Its {top}; its {base}."
    holds = f"{holder} holds {conductances(ranges)}"
    if ranges["kind"] == "resistor":
        holds = f"{holder} averages {resistivities(ranges)}"
    if ranges["open"]["low"] and ranges["open"]["high"]:
        holds = "the data do not bound its resistivity"
    return f"Its {top}, and {holds}; its {base}."


def _edges(ranges: Json) -> Iterator[str]:
    top, (least, greatest) = ranges["top_m"], ranges["base_m"]
    if top[0] == 0 and top[1] is not None and top[1] < _SHALLOW * (least or 0):
        yield "top is at the surface"
    else:
        yield "top is not seen" if top == [None, None] else f"top lies at {depths(top)}"
    if greatest is not None:
        yield f"base lies at {depths([least, greatest])}"
    else:
        yield "base is not seen" + ("" if least is None else f", but lies below {lengths([least])}")


def _between(low: float, high: float, is_low_open: bool, is_high_open: bool, unit: str) -> str:
    if is_low_open:
        return "any value" if is_high_open else f"at most {rounded(high)}{unit}"
    if is_high_open:
        return f"at least {rounded(low)}{unit}"
    return " to ".join(dict.fromkeys([rounded(low), rounded(high)])) + unit
