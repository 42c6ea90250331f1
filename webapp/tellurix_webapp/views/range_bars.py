"""Ranges as bars on labelled scales. An end that the data leave open runs off its scale."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from tellurix_engine.appraisal.methods.bounds import words
from tellurix_engine.conventions import Json
from tellurix_engine.prose import Unit, rounded

KEY = "A bar that fades into an arrow is open: the data set no limit on that side."
_MOST_TICKS = 4
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ROOM = 1.3
"""A scale runs at least this factor beyond its values, so that an open end has room to show."""


@dataclass(frozen=True)
class Range:
    label: str
    words: str
    unit: str
    """Ranges that have one unit share a scale."""
    low: float | None
    high: float | None
    """An end is `None` if it is open."""
    best: float | None = None
    is_log: bool = True


@dataclass(frozen=True)
class Bar:
    """A range as it is drawn. Places are percentages of the scale's length."""

    range: Range
    start: float
    end: float
    best: float | None
    ticks: list[tuple[float, str]]


def depth_ranges(found: Json, unit: Unit) -> Iterator[Range]:
    """Yield the ranges of a body's top and base, if `bounds` found a body."""
    for label in ("Top", "Base") if found.get("kind") else ():
        ends_m = found[f"{label.lower()}_m"]
        low, high = (None if at is None else at / unit.metres for at in ends_m)
        is_exposed = label == "Top" and words.is_at_surface(found)
        said = "at the surface" if is_exposed else words.depths(ends_m, unit)
        yield Range(label, said, unit.name, low, high, is_log=False)


def value_ranges(found: Json, label: str = "") -> Iterator[Range]:
    """Yield the range of any conductance, and then that of the resistivity or the ratio."""
    is_open, best = found["open"], found.get("best")
    low, high = (None if is_open[end] else found[end] for end in ("low", "high"))
    if "conductance_s" not in found:
        yield Range(label or "ρmax / ρmin", words.ratios(found), "", found["low"], high, best)
        return
    least, most = found["conductance_s"]
    if least is not None:
        ends = None if is_open["high"] else least, None if is_open["low"] else most
        yield Range("Conductance", words.conductances(found), "S", *ends)
    yield Range(label or "Resistivity", words.resistivities(found), "Ωm", low, high, best)


def bars(ranges: Sequence[Range], among: Iterable[Range] = ()) -> list[Bar]:
    """Lay out ranges. Their scales also hold those that they are to be compared `among`."""
    every = [*ranges, *among]
    return [_bar(own, [each for each in every if each.unit == own.unit]) for own in ranges]


def _bar(own: Range, alike: list[Range]) -> Bar:
    held = [at for each in alike for at in (each.low, each.high, each.best) if at is not None]
    ticks = _ticks(held, own.is_log) if held else []

    def place(value: float) -> float:
        first, last, at = (np.log if own.is_log else np.array)([ticks[0], ticks[-1], value])
        return round(float(100 * (at - first) / (last - first)), 1)

    return Bar(
        own,
        0 if own.low is None else place(own.low),
        100 if own.high is None else place(own.high),
        None if own.best is None else place(own.best),
        list(zip(map(place, ticks), _numbers(ticks, own.is_log), strict=True)),
    )


def _numbers(ticks: list[float], is_log: bool) -> list[str]:
    """Write the ticks, as powers of ten where their zeros would run together."""
    if is_log and not 0.01 <= ticks[0] < ticks[-1] <= 1000:
        return ["10" + str(round(math.log10(at))).translate(_RAISED) for at in ticks]
    return [rounded(at, 3) for at in ticks]


def _ticks(values: list[float], is_log: bool) -> list[float]:
    """Return round values, of which the first and the last are the ends of a scale."""
    least, most = min(values), max(values)
    if not is_log:
        ends = _ROOM * min(least, 0), _ROOM * max(most, 0) or 1
        locator = MaxNLocator(_MOST_TICKS, steps=[1, 2, 5, 10])
        return [float(at) for at in locator.tick_values(*ends)]
    first, last = math.floor(math.log10(least / _ROOM)), math.ceil(math.log10(most * _ROOM))
    step = math.ceil((last - first) / (_MOST_TICKS - 1))
    return [10.0**power for power in range(first, last + step, step)]
