"""Infer the columns and channels of an airborne line file from its headings."""

import re
from collections.abc import Sequence
from dataclasses import replace

from tellurix_engine.data.flights import SEPARATION_RANGE_M
from tellurix_engine.io.airborne.settings import FREQUENCY_RANGE_HZ, Channel, Role
from tellurix_engine.io.airborne.systems import Pair, System
from tellurix_engine.io.syntax.cells import simplify

_SPELLINGS: dict[Role, str] = {
    "line": "line lineno linenumber lineid linename flightline",
    "east": "easting east utme utmx xutm x",
    "north": "northing north utmn utmy yutm y",
    "latitude": "latitude lat",
    "longitude": "longitude lon long",
    "elevation": "topo dem dtm groundelevation elevation elev",
    "altitude": "hlaser laser laseralt altlaser birdheight altbird birdalt height altitude alt "
    "clearance hradar radar radaralt radalt",
    "heading": "heading",
}
"""Headings for each role, in order of preference: the bird's laser before the aircraft's radar."""
_UNITS = ("", "m", "ft", "deg", "wgs84")
_COILS = r"(?P<coils>hcp|cp|vcx|vca|cx|ca|coplanar|coaxial)?"
_PART = r"(?:(?P<inphase>inphase|inph|real|re|ip|in|i)|quadrature|quad|imag|im|qu|qd|op|q)"
_NUMBER = r"f?(?P<number>\d{1,7}(?:\.\d{1,4})?)(?P<unit>khz|k|hz)?"
_CHANNELS = [
    re.compile(f"(?:em)?{''.join(order)}(?:ppm)?")
    for order in ((_COILS, _PART, _NUMBER), (_COILS, _NUMBER, _PART), (_PART, _COILS, _NUMBER))
]
_LAST_INDEX = 30
"""A heading's number up to this counts the channels. A larger one is a frequency."""
_SAME_FREQUENCY = 0.15
"""Headings give the nominal frequency, and a system file the tuned one."""


def proposed_columns(headings: Sequence[str]) -> dict[Role, str]:
    """Return the heading for each role that one suggests. X is east, but x_m is north."""
    by_word = {simplify(heading): heading for heading in reversed(headings)}
    found: dict[Role, str] = {}
    if {"x_m", "y_m"} <= {*headings}:
        found = {"north": "x_m", "east": "y_m"}
    for role, words in _SPELLINGS.items():
        spelt = (word + unit for word in words.split() for unit in _UNITS)
        if heading := next((by_word[word] for word in spelt if word in by_word), None):
            found.setdefault(role, heading)
    return found


def paired(headings: Sequence[str]) -> list[Channel]:
    """Return the in-phase and quadrature columns that belong together, as their headings have it.

    In the place of a frequency, a channel may have only its number.
    """
    parts: dict[tuple[float, str | None], dict[bool, str]] = {}
    for heading in headings:
        word = re.sub(r"[^a-z\d.]", "", heading[:60].lower())
        if found := next(filter(None, (each.fullmatch(word) for each in _CHANNELS)), None):
            value = float(found["number"]) * (1e3 if found["unit"] in ("k", "khz") else 1)
            coils = found["coils"] and ("coplanar" if "p" in found["coils"] else "coaxial")
            parts.setdefault((value, coils), {}).setdefault(bool(found["inphase"]), heading)
    return [
        Channel(value, coils, None, both[True], both[False])
        for (value, coils), both in sorted(parts.items(), key=lambda item: item[0][0])
        if len(both) == 2
    ]


def proposed_channels(
    headings: Sequence[str], systems: Sequence[System]
) -> tuple[list[Channel], System | None]:
    """Return the channels, completed from the system that describes them all, and that system.

    The header's own system comes first. Of the others, those that fit must agree.
    """
    channels = paired(headings)
    fitting = [(found, system) for system in systems if (found := _described(channels, system))]
    fitting = [each for each in fitting if each[1].is_given] or fitting
    if fitting and (
        fitting[0][1].source == "the header" or all(each[0] == fitting[0][0] for each in fitting)
    ):
        return fitting[0]
    return [c if _has_frequency(c) else replace(c, frequency_hz=None) for c in channels], None


def _has_frequency(channel: Channel) -> bool:
    return _LAST_INDEX < (channel.frequency_hz or 0) <= FREQUENCY_RANGE_HZ[1]


def _described(channels: list[Channel], system: System) -> list[Channel]:
    """Complete each channel from its coil pair in the system; return [] if one has no match."""
    first = min((channel.frequency_hz or 0 for channel in channels), default=0)
    found, taken = [], set()
    for channel in channels:
        value = channel.frequency_hz or 0
        if _has_frequency(channel):
            gaps = [
                (abs(pair[0] / value - 1), at)
                for at, pair in enumerate(system.pairs)
                if channel.coils in (None, pair[1]) or pair[1] is None
            ]
            gap, at = min(gaps, default=(1.0, 0))
            at = at if gap < _SAME_FREQUENCY else -1
        else:  # Match by channel number only to a system file that the user named.
            at = int(value - min(first, 1)) if system.is_given else -1
        if at in taken or not 0 <= at < len(system.pairs):
            return []
        taken.add(at)
        found.append(_completed(channel, system.pairs[at]))
    return found


def _completed(channel: Channel, pair: Pair) -> Channel:
    def within(value: float | None, limits: tuple[float, float]) -> float | None:
        return value if value and limits[0] <= value <= limits[1] else None

    return replace(
        channel,
        frequency_hz=within(pair[0], FREQUENCY_RANGE_HZ),
        coils=pair[1] or channel.coils,
        separation_m=within(pair[2], SEPARATION_RANGE_M),
    )
