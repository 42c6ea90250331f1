"""Read an Occam2D data file: sites, offsets, frequencies, and one real number a row.

deGroot-Hedlin and Constable (1990), Geophysics 55, 1613-1624.
"""

import re
from functools import partial

import numpy as np

from tellurix_engine.conventions import DECADE, MU_0, FloatArray
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import distinct_names
from tellurix_engine.io.checks.endings import check_last_number, cut_short
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.syntax.numbers import add_note, number, read_numbers
from tellurix_engine.prose import count, listing

LOG_RHO = {1: "rho_xy", 5: "rho_yx"}
PHASE = {2: "phase_xy", 6: "phase_yx"}
REAL_PART = {3: "Ty", 11: "Zxx", 13: "Zxy", 15: "Zyx", 17: "Zyy"}
"""Each imaginary part has the next code. Impedances are in ohms, with exp(+iωt)."""
_RHO = {9: "rho_xy", 10: "rho_yx"}
_SAME_ERROR = 0.02

_FLAGS = re.IGNORECASE | re.MULTILINE
_SIGNATURE = re.compile(r"^[ \t]{0,20}format[ \t]{0,9}:\s{0,40}OCCAM2MTDATA", _FLAGS)
_STRIKE = re.compile(r"^[ \t]*title.{0,300}?strike[ \t]*[=:]?[ \t]*([-+]?\d+([.,]\d*)?)", _FLAGS)
_HEADINGS = {
    "SITES": r"sites",
    "OFFSETS": r"offsets(?:[ \t]{0,9}\(\w{1,9}\))?",
    "FREQUENCIES": r"frequencies(?:[ \t]{0,9}\(\w{1,9}\))?",
    "DATA BLOCKS": r"data[ \t]{0,9}blocks",
}
_Datum = tuple[complex, float]
_Rows = dict[tuple[int, int, str, int], _Datum]
"""By site, frequency, component and number of the repeat."""


def read(text: str, fallback_name: str) -> Reading:
    """Return TE as xy and TM as yx. The strike, which only a title can give, is the rotation."""
    notes: list[str] = []
    heads = _headings(text)
    ends = [head.start() for head in heads[1:]] + [len(text)]
    bodies = [text[head.end() : end] for head, end in zip(heads, ends, strict=True)]
    lines = [text.count("\n", 0, head.start()) + 1 for head in heads]

    offsets = read_numbers(heads[1][1] + bodies[1], lines[1], notes)
    offsets *= 1e3 if "km" in heads[1][0].lower() else 1
    frequencies = read_numbers(bodies[2], lines[2], notes)
    if not np.isfinite(offsets).all() or not (frequencies > 0).all():
        raise InputError(
            f"The lists from line {lines[1]} need a number for each offset, and one above zero "
            "for each frequency. Correct them."
        )
    sites = _sites(bodies[0], offsets, lines[0], notes)
    for head, size, noun in ((heads[0], len(sites), "site"), (heads[2], len(frequencies), "value")):
        if number(head[1]) != size:
            notes.append(f"{' '.join(head[0].split()):.40} is followed by {count(size, noun)}.")

    block = _block(bodies[3], lines[3], len(sites), len(frequencies), notes)
    _check_whole(block, number(heads[3][1]), len(sites), len(frequencies), notes)
    check_last_number(text, notes)
    rows = _as_impedances(_rows(block, notes), frequencies)
    strike = _STRIKE.search(text, 0, heads[0].start())
    site, frequency, component, _ = map(np.array, zip(*rows, strict=True))
    value, error = map(np.array, zip(*rows.values(), strict=True))
    rotation_deg = np.full(len(site), number(strike[1]) if strike else 0.0)
    table = DataTable(
        sites, site, 1 / frequencies[frequency], component, value, error, rotation_deg
    )
    if unused := [s.name for k, s in enumerate(sites) if k not in site]:
        notes.append(f"There are no data at {listing(unused)}.")
    return table.select(np.arange(len(table))), tuple(notes)


def site_names(text: str) -> list[str]:
    """Return the names in the order in which a readable file numbers them."""
    sites, offsets, *_ = _headings(text)
    return distinct_names(_names(text[sites.end() : offsets.start()]))


def _names(body: str) -> list[str]:
    return [name.strip() for name in body.split("\n") if name.strip()]


def _headings(text: str) -> list[re.Match[str]]:
    found: list[re.Match[str]] = []
    for name, pattern in _HEADINGS.items():
        heading = re.compile(rf"^[ \t]{{0,20}}{pattern}[ \t]{{0,9}}:(.*)", _FLAGS)
        if not (match := heading.search(text, found[-1].end() if found else 0)):
            raise InputError(f"The line {name}: is missing. Add it, or copy the whole file again.")
        found.append(match)
    return found


def _sites(body: str, offsets: FloatArray, line: int, notes: list[str]) -> tuple[Site, ...]:
    given = _names(body)
    if len(given) != len(offsets):
        raise InputError(
            f"From line {line} there are {count(len(given), 'name')} but "
            f"{count(len(offsets), 'offset')}. Give one name a line, and an offset for each."
        )
    names = distinct_names(given)
    if renamed := [new for old, new in zip(given, names, strict=True) if old != new]:
        notes.append(f"Sites with one name were told apart as {listing(renamed)}.")
    return tuple(Site(name, 0.0, y_m) for name, y_m in zip(names, offsets.tolist(), strict=True))


def _block(body: str, first: int, sites: int, frequencies: int, notes: list[str]) -> FloatArray:
    """Return the rows as site, frequency, type, datum and error."""
    rows: list[FloatArray] = []
    for line, text in enumerate(body.split("\n"), first):
        if not text.strip(" \t,;") or (not rows and not re.match(r"\s*\d", text)):
            continue
        row = read_numbers(text, line, notes)
        if len(row) != 5:
            raise InputError(
                f"Line {line} has {count(len(row), 'number')}, not site, frequency, type, datum "
                "and error. Correct it, or copy the file again if it was cut short."
            )
        for name, value, top in zip(
            ("site", "frequency", "type"), row.tolist(), (sites, frequencies, 18), strict=False
        ):
            if not (1 <= value <= top and value.is_integer()):
                raise InputError(f"Line {line}: the {name} is {value:g}. Give 1 to {top}.")
        rows.append(row)
    if not rows:
        raise cut_short(f"There are no rows after line {first}")
    return np.array(rows)


def _check_whole(
    block: FloatArray, stated: float, sites: int, frequencies: int, notes: list[str]
) -> None:
    """Refuse fewer rows than stated, unless they end where a complete list would."""
    if len(block) == stated:
        return
    found = f"There are {count(len(block), 'row')}, though DATA BLOCKS says {stated:g}"
    at_end = (block[:, 0] == sites) & (block[:, 1] == frequencies)
    whole = at_end[-1] and set(block[at_end, 2]) == set(block[:, 2])
    if len(block) < stated and not whole:
        raise cut_short(found, "correct that count")
    notes.append(f"{found}.")


def _rows(block: FloatArray, notes: list[str]) -> _Rows:
    """Turn codes into components, and join real and imaginary parts."""
    given: dict[tuple[int, int, int, int], tuple[float, float]] = {}
    repeats: dict[tuple[int, int, int], int] = {}
    for site, frequency, code, datum, error in block.tolist():
        key = int(site) - 1, int(frequency) - 1, int(code)
        repeats[key] = repeats.get(key, -1) + 1
        given[*key, repeats[key]] = datum, error
    tm_phases = block[(block[:, 2] == 6) & np.isfinite(block[:, 3]), 3]
    fold_deg = 180.0
    if len(tm_phases) and not -90 < np.median(tm_phases) < 180:
        fold_deg = 0.0
        notes.append("The TM phases are in the third quadrant already, and were left there.")

    rows: _Rows = {}
    for (site, frequency, code, repeat), (datum, error) in given.items():
        value = complex(datum)
        if code in LOG_RHO:
            value = complex(10**datum if datum < 30 else np.nan)
            error *= DECADE * value.real
        elif code in _RHO and datum < 0:
            raise InputError(f"A datum of type {code} is {datum:g}. Give Ωm, or use type 1 or 5.")
        elif code == 6:
            value -= fold_deg
        elif code in REAL_PART:
            imag, other = given.get((site, frequency, code + 1, repeat), (np.nan, np.nan))
            value, error = complex(datum, imag), max(error, other)
        if component := (LOG_RHO | PHASE | _RHO | REAL_PART).get(code):
            rows[site, frequency, component, repeat] = value, error
        elif (site, frequency, code - 1, repeat) not in given or code - 1 not in REAL_PART:
            add_note(notes, f"Left out data of type {code} that make no component by themselves.")
    if not rows:
        raise InputError("No row is a resistivity, a phase, or a whole impedance or tipper.")
    return rows


def _as_impedances(rows: _Rows, frequencies: FloatArray) -> _Rows:
    """Join resistivity and phase if every pair's two errors are one error of an impedance."""
    joined: _Rows = {}
    for (site, frequency, component, repeat), datum in rows.items():
        kind, _, part = component.partition("_")
        rho, phase = (rows.get((site, frequency, f"{k}_{part}", repeat)) for k in ("rho", "phase"))
        if not part or rho is None or phase is None or not rho[0].real > 0:
            joined[site, frequency, component, repeat] = datum
        elif kind == "rho":
            shares = rho[1] / rho[0].real / 2, np.radians(phase[1])
            key = site, frequency, f"Z{part}", repeat
            if key in rows or abs(shares[0] - shares[1]) > _SAME_ERROR * abs(shares[0]):
                return rows
            size = np.sqrt(rho[0].real * 2 * np.pi * frequencies[frequency] * MU_0)
            joined[key] = size * np.exp(1j * np.radians(phase[0].real)), size * sum(shares) / 2
    return joined


FORMAT = Format("Occam2D", partial(_SIGNATURE.search, endpos=5000), read)
