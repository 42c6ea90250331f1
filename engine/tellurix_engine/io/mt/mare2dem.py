"""Read the MT data in a MARE2DEM data or response file.

Sections begin with "# Name: count". Each datum is one real number with a type code. x lies along
strike, impedances are in ohms, and 180° has been added to the TM phase.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tellurix_engine.conventions import DECADE, AnyArray, FloatArray
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CHECK, distinct_names
from tellurix_engine.io.checks.endings import check_count, check_last_number, cut_short
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.rows import Rows
from tellurix_engine.io.syntax.numbers import number, read_measurements, split_words
from tellurix_engine.prose import count, listing

_SIGNATURE = re.compile(r"^[ \t]*format[ \t]*:[ \t]*EM(Data|Resp)", re.IGNORECASE | re.MULTILINE)
_NAME = re.compile(r"^[^\W\d]|_|[^\W\deEdD]")
_REAL = {103: "rho_xy", 104: "phase_xy", 105: "rho_yx", 106: "phase_yx"}
_LOGARITHMS = {123: "rho_xy", 125: "rho_yx"}
_PAIRS = {111: "Zxx", 113: "Zxy", 115: "Zyx", 117: "Zyy", 133: "Ty", 135: "Ty"}
"""The code of a real part, or for 135 of an amplitude. The next code completes the value."""
_AMPLITUDE = 135
_KNOWN = [*_REAL, *_LOGARITHMS, *_PAIRS, *(code + 1 for code in _PAIRS)]
_NAMED = {
    f"{part}z{element}": str(first + 2 * index + offset)
    for first, parts in ((101, ("rho", "phs")), (111, ("real", "imag")), (121, ("log10rho",)))
    for offset, part in enumerate(parts)
    for index, element in enumerate(("xx", "xy", "yx", "yy"))
}


@dataclass
class _Section:
    heading: str
    """What follows the colon."""
    lines: list[tuple[int, str]] = field(default_factory=list)


def read(text: str, fallback_name: str) -> Reading:
    notes: list[str] = []
    sections = _sections(text)
    if "data" not in sections:
        raise cut_short('There is no section "# Data"')
    frequencies, receivers = (_section(sections, name) for name in ("frequencies", "receivers"))
    frequency_hz = np.concatenate(
        [[], *(read_measurements(content, line, notes) for line, content in frequencies.lines)]
    )
    sites = _sites(receivers, notes)
    for section, found, things in (
        (frequencies, len(frequency_hz), "frequencies"),
        (receivers, len(sites), "receivers"),
    ):
        if number(section.heading) != found:
            notes.append(f"The count of {things} is wrong; the {found} found were read.")
    check_last_number(text, notes)
    data = _data(sections["data"], len(frequency_hz), len(sites), notes)

    origin = next((each.heading for name, each in sections.items() if name.startswith("utm")), "")
    strike_deg = number(words[4]) if len(words := split_words(origin, notes)) > 4 else 0.0
    rows = Rows()
    for component, chosen, value, error in _curves(data, notes):
        period_s = 1 / frequency_hz[chosen[:, 1].astype(np.int64) - 1]
        rows.add(component, period_s, value, error, strike_deg, chosen[:, 3] - 1)
    return rows.table(sites), tuple(notes)


def _sections(text: str) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    section = _Section("")
    for line, given in enumerate(text.split("\n"), 1):
        content = given.partition("!")[0].partition("%")[0].strip()
        name, colon, heading = content.partition(":")
        if colon and (name[:1] == "#" or name[:1].isalpha()):
            section = _Section(heading.strip())
            name = " ".join(name.lstrip("#").lower().split())
            if sections.setdefault(name, section) is not section and name == "data":
                raise InputError(f'Line {line} begins a second "# Data". Keep one in each file.')
        elif content:
            section.lines.append((line, content))
    return sections


def _section(sections: dict[str, _Section], name: str) -> _Section:
    if section := sections.get(f"mt {name}") or sections.get(name):
        return section
    raise InputError(
        f'There is no section "# MT {name.title()}". Only MT data are read: export those.'
    )


def _sites(section: _Section, notes: list[str]) -> list[Site]:
    """Read x, y, z and three angles; then, by version, a length, a static flag and a name."""
    names: list[str] = []
    places = []
    for line, content in section.lines:
        words = content.split()
        named = (index for index, word in enumerate(words[:8]) if _NAME.search(word))
        size = next(named, 8)
        numbers = read_measurements(" ".join(words[:size]), line, notes)
        if len(numbers) < 3 or not np.isfinite(numbers[:3]).all():
            raise InputError(f"Line {line}: a receiver needs x, y and z. Complete the line.")
        if numbers[3:6].any():
            notes.append("The receivers' own angles were not applied: TE is xy and TM is yx.")
        names.append(" ".join(words[size:]) or f"RX{len(names) + 1:02}")
        places.append(numbers[:3].tolist())
    if (distinct := distinct_names(names)) != names:
        notes.append("Receivers that share a name were given the endings _2, _3 and so on.")
    return [Site(name, *place) for name, place in zip(distinct, places, strict=True)]


def _data(section: _Section, frequencies: int, receivers: int, notes: list[str]) -> FloatArray:
    """Return the MT rows: type, frequency number, transmitter, receiver number, value, error."""
    rows = np.full((len(section.lines), 7), np.nan)
    for index, (line, content) in enumerate(section.lines):
        if content[0].isalpha():
            name, *rest = content.split(maxsplit=1)
            content = " ".join([_NAMED.get(name.lower(), "0"), *rest])
        numbers = read_measurements(content, line, notes)
        if len(numbers) < 6:
            evidence = f"Line {line} has {count(len(numbers), 'number')} where a datum needs 6"
            raise cut_short(evidence, "complete the line")
        rows[index, : len(numbers)] = numbers[:7]
    check_count(number(section.heading), len(rows), "data", notes)
    known = np.isin(rows[:, 0], _KNOWN)
    for column, size, name in ((1, frequencies, "frequency"), (3, receivers, "receiver")):
        if (wrong := known & ~np.isin(rows[:, column], np.arange(1, size + 1))).any():
            raise InputError(
                f"Line {section.lines[wrong.argmax()][0]} refers to {name} "
                f"{rows[wrong, column][0]:g}, but the file lists {size}. Correct the number."
            )
    if not known.all():
        codes = listing(f"{code:g}" for code in np.unique(rows[~known, 0]))
        notes.append(f"Left out {count((~known).sum(), 'row')} of other types: {codes}.")
    if (known & (rows[:, 2] > 0) & (rows[:, 2] != rows[:, 3])).any():
        notes.append(
            "Some data use the magnetic field of another receiver, but Tellurix computes it at "
            f"the site itself. {CHECK}"
        )
    return _measured(rows[known], notes)


def _measured(rows: FloatArray, notes: list[str]) -> FloatArray:
    """Return the rows with their data, or with their responses where the data are a template's.

    A forward run needs a data file, which is filled with zeros or one value for each type.
    """
    kinds, data, response = len(np.unique(rows[:, 0])), rows[:, 4], rows[:, 6]
    is_filled = not data.any() or len(np.unique(rows[:, [0, 4]], axis=0)) == kinds < len(rows)
    if len(rows) and is_filled and np.isfinite(response).all():
        notes.append("The data are those of a template, so the responses were read.")
        return np.column_stack([rows[:, :4], response, np.full(len(rows), np.nan)])
    if len(rows) and not data.any() and not rows[:, 5].any():
        raise InputError("Every datum and error is zero, as in a template. Give its response file.")
    if np.isfinite(response).any():
        notes.append("The data were read, and not the responses beside them.")
    return rows[:, :6]


def _curves(
    data: FloatArray, notes: list[str]
) -> Iterator[tuple[str, FloatArray, AnyArray, FloatArray]]:
    """Yield each component with its rows of `data`, its values and its errors."""
    for code, component in (_LOGARITHMS | _REAL).items():
        rows = data[data[:, 0] == code]
        value, error = rows[:, 4], rows[:, 5]
        if code in _LOGARITHMS:
            value, error = 10**value, DECADE * 10**value * error
        yield component, rows, value - 180 * (component == "phase_yx"), error
    for code, component in _PAIRS.items():
        first, second = data[data[:, 0] == code], data[data[:, 0] == code + 1]
        keys = [rows[:, 1] + 1j * rows[:, 3] for rows in (first, second)]
        _, in_first, in_second = np.intersect1d(*keys, return_indices=True)
        if lone := len(first) + len(second) - 2 * len(in_first):
            notes.append(f"Left out {count(lone, 'unpaired or repeated part')} of {component}.")
        first, second = first[in_first], second[in_second]
        if code == _AMPLITUDE:
            yield component, first, first[:, 4] * np.exp(1j * np.radians(second[:, 4])), first[:, 5]
        else:
            yield component, first, first[:, 4] + 1j * second[:, 4], np.fmax(first, second)[:, 5]


FORMAT = Format("MARE2DEM data", partial(_SIGNATURE.search, endpos=20_000), read)
