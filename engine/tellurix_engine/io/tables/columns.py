"""What the heading of a column means, in the spellings that people use.

A heading is cut into known words in any order, so "App. Res. TE (Ωm)", "rho_xy" and "RhoXY" are
alike. Its name here is the quantity, mode, part and unit, as in "phase_xy_err_mrad". A heading
with any other word has the name "", and its column is not used.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from tellurix_engine.io.syntax.cells import simplify

_QUANTITIES = {
    "site": "site station stn sta sitename stationname siteid stationid sounding",
    "period": "period periods periode periodo per t",
    "frequency": "frequency frequencies frequence frequenz frecuencia freq frq f",
    "component": "component comp cmp",
    "latitude": "latitude lat",
    "longitude": "longitude long lon lng",
    "elevation": "elevation elev altitude alt",
    "rotation": "rotation rot zrot",
    "x": "x",
    "y": "y offset distance dist",
    "rho": "rho rhoa roa ro ra ρ ρa res resa resist resistivity ares",
    "phase": "phase fase phasea phs pha phi phz ph φ",
    "z": "z impedance",
    "Tx": "tx tzx tipperx",
    "Ty": "ty tzy tippery",
}
_MODES = {"xx": "xx", "xy": "xy te", "yx": "yx tm", "yy": "yy", "det": "det determinant"}
_PARTS = {"real": "real re r", "imag": "imag imaginary im i"}
_ERRORS = {
    "err": "err error errors std stdev stddev stderr sd sigma σ unc uncertainty d delta δ",
    "var": "var variance",
}
_UNITS = {
    "": "app apparent ohmm ωm",
    "deg": "deg degree degrees",
    "s": "s sec secs second seconds",
    "hz": "hz hertz",
    "m": "m metre metres meter meters",
    "ohm": "ohm ohms ω si",
    "field": "mvkmnt field",
    "log": "log log10 lg",
    "pct": "pct percent",
    "ft": "ft feet foot",
    "ohmft": "ohmft ωft ohmfeet ohmfoot",
    **{unit: unit for unit in ("ms", "khz", "km", "mrad", "rad")},
}
_SLOTS = (_QUANTITIES, _MODES, _PARTS, _ERRORS, _UNITS)
_WORDS = {
    word: (slot, meaning)
    for slot, meanings in enumerate(_SLOTS)
    for meaning, words in meanings.items()
    for word in words.split()
}
_LONGEST = max(map(len, _WORDS))
_MAX_HEADING = 60
_ANGLES = ("latitude", "longitude", "rotation")
_PLAIN = (*_ANGLES, "site", "component")

SCALES: dict[str, dict[str, float]] = {
    "period": {"s": 1.0, "": 1.0, "ms": 1e-3},
    "frequency": {"hz": 1.0, "": 1.0, "khz": 1e3},
    "x": {"m": 1.0, "km": 1e3},
    "y": {"m": 1.0, "km": 1e3},
    "z": {"m": 1.0, "km": 1e3},
    "elevation": {"": 1.0, "m": 1.0, "km": 1e3, "ft": 0.3048},
    **{name: {"": 1.0} for name in _PLAIN},
}
"""The factor from each unit to s, Hz or m, for the columns other than measured values."""

_Heading = tuple[str, str, str, str, str]
"""Quantity, mode, part, kind of error, and unit."""


def name_columns(headings: Sequence[str]) -> tuple[str, ...]:
    """Return each column's name. A bare "error" belongs to the values on its left."""
    names, left = [], ("", "")
    for heading in headings:
        quantity, mode, part, error, unit = _parse_heading(heading) or ("?", "", "", "", "")
        if (
            error
            and not part
            and not quantity
            and mode in ("", left[1])
            and left[0] in ("rho", "phase", "z", "Tx", "Ty")
        ):
            quantity, mode = left
        names.append(_name((quantity, mode, part, error, unit)))
        left = (quantity, mode) if names[-1] and (mode or quantity != "z") else ("", "")
    return tuple(names)


def is_bare_error(heading: str) -> bool:
    """Whether the heading names an error, but not of what."""
    found = _parse_heading(heading)
    return found is not None and bool(found[3]) and not (found[0] or found[2])


def _name(heading: _Heading) -> str:
    quantity, mode, part, error, unit = heading
    if quantity in _ANGLES and unit == "deg" and not (mode or part or error):
        return quantity
    if (quantity == "z" and unit in ("m", "km")) or (quantity in SCALES and quantity != "z"):
        known = unit in SCALES[quantity] and not (mode or part or error)
    elif quantity in ("rho", "phase"):
        units = ("", "log", "pct", "ohmft") if quantity == "rho" else ("", "deg", "rad", "mrad")
        known = unit in units and not part and mode not in ("xx", "yy") and error != "var"
        known = known and bool(error or unit != "pct")
        heading = (quantity, mode or "xy", part, error, unit)
    elif quantity in ("Tx", "Ty"):
        known = bool(part or error) and not (mode or unit)
    else:
        known = bool(part or error) and unit in ("", "ohm", "field")
        known = known and bool(
            mode if quantity == "z" else not (quantity or mode or (part and error))
        )
    return "_".join(filter(None, heading)) if known else ""


@lru_cache(maxsize=4096)
def _parse_heading(heading: str) -> _Heading | None:
    if len(heading) > _MAX_HEADING:
        return None
    text = simplify(heading.replace("%", "pct").replace("°", "deg"))
    if re.match("[rp](xy|yx|te|tm|det)", text):
        text = ("rho" if text[0] == "r" else "phase") + text[1:]
    words = _words(text, frozenset())
    if not words:
        return None
    quantity, mode, part, error, unit = (dict(words).get(slot, "") for slot in range(len(_SLOTS)))
    return quantity, mode, part, error, unit


@lru_cache(maxsize=4096)
def _words(text: str, taken: frozenset[int]) -> tuple[tuple[int, str], ...] | None:
    """Cut the text into words, longest first, with no more than one for each slot."""
    if not text:
        return ()
    for length in range(min(len(text), _LONGEST), 0, -1):
        if (word := _WORDS.get(text[:length])) is None:
            continue
        slot, meaning = word
        if not meaning:
            rest = _words(text[length:], taken)
        elif slot in taken:
            continue
        elif (rest := _words(text[length:], taken | {slot})) is not None:
            rest = (word, *rest)
        if rest is not None:
            return rest
    return None
