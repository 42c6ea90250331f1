"""Read Zonge's avg files: those of MTEdit, with $ keywords, and the older fixed layout.

Rows give a magnitude in mV/km/nT, or only a resistivity, and a phase in milliradians. The station
and component come from the keywords above a row, or from its own columns.
"""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tellurix_engine.conventions import MU_0, OHM_PER_FIELD_UNIT, FloatArray
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CHECK
from tellurix_engine.io.checks.endings import check_elements, check_last_number, cut_short
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.rows import ELEMENTS, Rows
from tellurix_engine.io.syntax.coordinates import height_m, position, site_at
from tellurix_engine.io.syntax.numbers import add_note, number, read_measurements, split_words
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.prose import count, listing

_SIGNATURE = re.compile(
    r"^[ \t]*(\$[ \t]*(Survey\.(Type|Array)|Rx\.Cmp)[ \t]*=[\w \t]*$|skp[ \t]+station[ \t]+freq)",
    re.IGNORECASE | re.MULTILINE,
)
_COMPONENTS = {
    spelling.lower() + remote: element
    for element, fields in zip(
        ELEMENTS, ("ExHx", "ExHy", "EyHx", "EyHy", "HzHx", "HzHy"), strict=True
    )
    for spelling in (element, fields, element.replace("T", "Tz"))
    for remote in ("", "r")  # Zxyr was estimated with a remote reference.
}
_OLD_NAMES = {"resistivity": "ares.mag", "phase": "z.phz", "%rho": "ares.%err", "sphz": "z.perr"}
_NUMBERS = ("skp", "z.mwgt", "z.pwgt", "freq", "z.mag", "z.phz", "ares.mag", "ares.%err", "z.perr")
_STATION_KEYS = ("stn.name", "rx.stn", "rx.gdpstn")
_PLACE_KEYS = ("gps.lat", "gps.lon", "rx.center")
_KEYS = {*_STATION_KEYS, *_PLACE_KEYS, "rx.cmp", "rx.hpr", "unit.phase", "unit.length"}
_RADIANS = {"mrad": 1e-3, "rad": 1.0, "deg": np.pi / 180}


@dataclass
class _Curve:
    """The rows of one station and component, and the keywords in force at the first."""

    keywords: dict[str, str]
    rows: list[FloatArray] = field(default_factory=list)

    def column(self, name: str) -> FloatArray:
        return np.array([row[_NUMBERS.index(name)] for row in self.rows])


_Curves = dict[tuple[str, str], _Curve]


def read(text: str, fallback_name: str) -> Reading:
    notes: list[str] = []
    curves = _parse(text, notes)
    _check_whole(curves, notes)
    check_last_number(text, notes)
    rows = Rows()
    stations: dict[str, tuple[int, dict[str, str]]] = {}
    for (station, component), curve in curves.items():
        if component in ELEMENTS:
            index, _ = stations.setdefault(station, (len(stations), curve.keywords))
            _add(component, curve, index, rows, notes)
    if unused := [component for _, component in curves if component not in ELEMENTS]:
        notes.append(f"Did not use the components {listing(map(quoted, unused))}.")
    flags = np.concatenate([curve.column("skp") for curve in curves.values()])
    if doubtful := int((flags == 1).sum()):
        notes.append(f"Kept {count(doubtful, 'value')} flagged Skp = 1. Mask those that look bad.")
    sites = [_site(name or fallback_name, keys, notes) for name, (_, keys) in stations.items()]
    return rows.table(sites), tuple(notes)


def _parse(text: str, notes: list[str]) -> _Curves:
    curves: _Curves = {}
    keywords: dict[str, str] = {}
    names: list[str] = []
    delimiter, promised = "", 0  # The line of a heading that no row has followed yet.
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if not content.strip(",;") or content[0] in '\\/!"#':
            continue
        if content[0] == "$":
            key, _, value = (part.strip() for part in content[1:].partition("="))
            if not promised and curves and key.lower() in _STATION_KEYS:
                keywords = _without(keywords, _STATION_KEYS)
            if key.lower() in _KEYS:
                keywords[key.lower()] = value.strip('"')
            promised = promised or (line if key.lower().startswith(("rx", "stn")) else 0)
        elif re.search(r"\bfreq\b", content, re.IGNORECASE):
            delimiter = next((mark for mark in ";," if mark in content), "")
            names = [_OLD_NAMES.get(name, name) for name in _cells(content.lower(), delimiter, [])]
            promised = promised or line
        elif names:
            cells = _cells(content, delimiter, notes)
            row = _row(names, cells, delimiter, line, notes)
            station = row.get("station") or next(filter(None, map(keywords.get, _STATION_KEYS)), "")
            given = row.get("comp") or keywords.get("rx.cmp", "")
            key_of_curve = station, _COMPONENTS.get(given.lower(), given)
            if key_of_curve not in curves:
                curves[key_of_curve] = _Curve(keywords)
                keywords = _without(keywords, _PLACE_KEYS)  # They belong to one station.
            curves[key_of_curve].rows.append(_numbers(row, line, notes))
            promised = 0
    if promised or not curves:
        raise cut_short(f"There are no rows of data below line {promised or 1}")
    return curves


def _without(keywords: dict[str, str], keys: tuple[str, ...]) -> dict[str, str]:
    return {key: value for key, value in keywords.items() if key not in keys}


def _cells(content: str, delimiter: str, notes: list[str]) -> list[str]:
    if not delimiter:
        return split_words(content, notes)
    return [cell.strip() for cell in content.removesuffix(delimiter).split(delimiter)]


def _row(
    names: list[str], cells: list[str], delimiter: str, line: int, notes: list[str]
) -> dict[str, str]:
    """Return the cells by heading. AMTAVG may add a last column that has none."""
    row = dict(zip(names, cells, strict=False))
    evidence = f"Line {line} has {count(len(cells), 'value')} for {len(names)} columns"
    if len(cells) < len(names):
        raise cut_short(evidence, "complete the line")
    if len(cells) > len(names):
        if delimiter == ",":
            raise InputError(f"{evidence}. If commas mark decimals, write points instead.")
        if not _is_aligned(row):
            raise InputError(f"{evidence}. Give each column a heading.")
        add_note(notes, f"Did not use the column with no heading, after column {len(names)}.")
    return row


def _is_aligned(row: dict[str, str]) -> bool:
    """Whether the resistivity is about that of the fields, so that no column has slipped."""
    e, h, frequency, rho = (number(row.get(n, "")) for n in ("emag", "hmag", "freq", "ares.mag"))
    return 0 < e * e / 2 < 5 * frequency * rho * h * h < 2 * e * e


def _numbers(row: dict[str, str], line: int, notes: list[str]) -> FloatArray:
    if "z.phz" not in row or not ("z.mag" in row or "ares.mag" in row):
        raise InputError(
            f"The columns above line {line} lack Z.phz, or both Z.mag and ARes.mag. Export an MT "
            "or AMT average."
        )
    numbers = read_measurements(" ".join(row.get(name) or "nan" for name in _NUMBERS), line, notes)
    if len(numbers) != len(_NUMBERS):
        raise InputError(f"Line {line} has two numbers in one column. Correct it.")
    return numbers


def _check_whole(curves: _Curves, notes: list[str]) -> None:
    """Compare the last block with the others, since the format has no counts and no end mark."""
    station, component = list(curves)[-1]
    check_elements([each for name, each in curves if name == station], component)
    *others, last = (tuple(curve.column("freq")) for curve in curves.values())
    if not others:
        notes.append(f"There is only one block, of {component}. Check that it was not cut short.")
    elif len(last) < len(others[-1]) and others[-1][: len(last)] == last:
        evidence = f"The last block stops after {len(last)} of {len(others[-1])} frequencies"
        if len(others) > 1 and len(set(others)) == 1:
            raise cut_short(evidence, "give the missing rows with * for their values")
        notes.append(f"{evidence}. Check that the file was not cut short.")


def _add(component: str, curve: _Curve, site: int, rows: Rows, notes: list[str]) -> None:
    period_s, size = 1 / curve.column("freq"), curve.column("z.mag")
    units = curve.keywords.get("unit.phase", "mrad").lower()
    if (radians := _RADIANS.get(units.removesuffix("s").removesuffix("ree"))) is None:
        raise InputError(f"Unit.Phase is {quoted(units)}. Give mrad, rad or deg.")
    if component[0] == "Z":
        from_rho = np.sqrt(curve.column("ares.mag") * 2 * np.pi * MU_0 / period_s)
        size = np.where(np.isnan(size), from_rho, size * OHM_PER_FIELD_UNIT)
        if (np.abs(np.log(size / from_rho)) > 0.05).mean() > 0.5:
            size = from_rho
            notes.append("Z.mag is not in mV/km/nT or disagrees with ARes.mag, which was used.")
    relative = radians * curve.column("z.perr")
    relative = np.where(relative > 0, relative, curve.column("ares.%err") / 200)

    heading, *tilts = (number(part) for part in re.split("[,;]", curve.keywords.get("rx.hpr", "0")))
    if component[0] == "T" and tilts[-1:] == [180]:
        notes.append(f"Rx.HPR has z up, so signs may be reversed; they are as stored. {CHECK}")
    kept = np.all([curve.column(flag) != 0 for flag in ("skp", "z.mwgt", "z.pwgt")], axis=0)
    if not kept.all():
        notes.append(f"Left out the values of {component} whose flag or weight is 0.")
    value = size * np.exp(1j * radians * curve.column("z.phz"))
    rows.add(component, period_s[kept], value[kept], (size * relative)[kept], heading, site)


def _site(name: str, keywords: dict[str, str], notes: list[str]) -> Site:
    place = position(keywords.get("gps.lat", ""), keywords.get("gps.lon", ""), "At $GPS", notes)
    centre = keywords.get("rx.center", "").split(":")
    units = keywords.get("unit.length", "m")
    return site_at(name, place, height_m(centre[2], units, notes) if centre[2:] else None, notes)


FORMAT = Format("Zonge avg", partial(_SIGNATURE.search, endpos=20_000), read)
