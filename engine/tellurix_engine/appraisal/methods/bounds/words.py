"""Ranges in words, with no more figures than they can bear."""

from collections.abc import Iterator, Sequence

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.prose import Unit, plain, rounded, unit_for

_SHALLOW = 0.2
"""A top that may be at 0, and lies above this share of the base's depth, is at the surface."""


def lengths(metres: Sequence[float], figures: int = 2, unit: Unit | None = None) -> str:
    """Write one length, or a range of two with enough figures to tell them apart."""
    unit = unit or unit_for(*metres)
    if width := abs(metres[-1] - metres[0]):
        figures = max(figures, min(6, 1 + int(np.log10(3 * max(map(abs, metres)) / width))))
    ends = dict.fromkeys(rounded(at / unit.metres, figures) for at in metres)
    return f"{' to '.join(ends)} {unit.name}"


def span(ends: Json) -> str:
    """Write a pair of bounds, marking an end that the data have not set."""
    low, high = (plain(ends[n]) + (" (open)" if ends["open"][n] else "") for n in ("low", "high"))
    return f"{low} to {high} Ωm" if "conductance_s" in ends else f"{low} to {high}"


def depths(ends_m: Sequence[float | None], unit: Unit | None = None) -> str:
    """Write a range of depths, either of whose ends may be open."""
    if not (known := [at for at in ends_m if at is not None]):
        return "not seen"
    beyond = " or shallower" if ends_m[0] is None else " or deeper" if ends_m[1] is None else ""
    return lengths(known, unit=unit) + beyond


def is_at_surface(ranges: Json) -> bool:
    least, greatest = ranges["top_m"]
    return least == 0 and greatest is not None and greatest < _SHALLOW * (ranges["base_m"][0] or 0)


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


def headline(ranges: Json) -> str:
    """Give the main ranges, or the extremes, in one short sentence."""
    if ranges.get("quantity") == "ratio":
        return f"The region's ratio ρmax / ρmin is {ratios(ranges)}."
    kind, holds = ranges.get("kind"), f"the region's resistivity is {resistivities(ranges)}"
    if all(ranges["open"].values()):
        holds = "the data do not bound the region's resistivity"
    elif kind == "conductor":
        holds = f"the region holds {conductances(ranges)}"
    return f"The {kind}'s {next(_edges(ranges))}, and {holds}." if kind else f"T{holds[1:]}."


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
    if is_at_surface(ranges):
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
