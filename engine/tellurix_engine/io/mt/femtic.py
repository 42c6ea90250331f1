"""Read observe.dat, the data file of FEMTIC (Usui, 2015).

A section is a keyword, a number of stations, and the stations. Each has its ID, that of the station
whose magnetic field it uses, up to two optional flags, x and y in km, and a number of rows. A row
has a frequency, pairs of values, and a standard deviation for each value. Impedances are in ohms,
and time goes as exp(−iωt).
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CHECK, distinct_names
from tellurix_engine.io.checks.endings import cut_short
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.rows import Rows
from tellurix_engine.io.syntax.numbers import read_numbers
from tellurix_engine.prose import count, listing

_CURVES = "APP_RES_AND_PHS"
_HELD = {"MT": IMPEDANCES, "IMP": IMPEDANCES, _CURVES: IMPEDANCES, "VTF": TIPPERS}
_KEYWORD = "|".join([*_HELD, "HTF", "PT", f"NMT2_{_CURVES}", "NMT2?", "ADDITIONAL_OUTPUT_POINTS"])
_FLAGS = re.IGNORECASE | re.MULTILINE
_SIGNATURE = re.compile(
    rf"^[ \t]{{0,20}}({_KEYWORD})\s{{1,40}}\d{{1,6}}[ \t,;]{{0,40}}\n"
    r"\s{0,40}\d{1,9}[ \t,;]{1,40}\d{1,9}[ \t,;]{1,40}[-+−.\d]",
    _FLAGS,
)
_SECTION = re.compile(rf"^[ \t]{{0,20}}({_KEYWORD}|END)\b", _FLAGS)
_SWITCHED_OFF = 1e9
"""A standard deviation above this, or below zero, takes a datum out of the fit."""


@dataclass(frozen=True, eq=False)
class _Station:
    keyword: str
    id: float
    magnetic_id: float
    place_m: tuple[float, float]
    rows: FloatArray


def recognises(text: str) -> bool:
    found = _SIGNATURE.search(text, 0, 5000)
    # Only a title may come first: a table's row can begin with such a word too.
    return found is not None and not re.search(r"\d[\s,;]+[-+.\d]", text[: found.start()])


def read(text: str, fallback_name: str) -> Reading:
    notes: list[str] = []
    stations = _parse(text, notes)
    # The impedance and the tipper of one place are two stations, with different IDs.
    first: dict[tuple[tuple[float, float], int], tuple[int, _Station]] = {}
    seen: Counter[tuple[tuple[float, float], bool]] = Counter()
    rows, left_out = Rows(), 0
    for station in stations:
        kind = station.place_m, station.keyword == "VTF"
        seen[kind] += 1
        site, _ = first.setdefault((station.place_m, seen[kind]), (len(first), station))
        left_out += _add(station, site, rows)
    if left_out:
        notes.append(f"Left out {count(left_out, 'value')} that the errors switch off.")
    place_of = {station.id: station.place_m for station in stations}
    if remote := [s for s in stations if place_of.get(s.magnetic_id, s.place_m) != s.place_m]:
        notes.append(
            f"The magnetic field of {listing(f'{s.id:.0f}' for s in remote)} is that of another "
            f"place, but Tellurix computes it at the site itself. {CHECK}"
        )
    names = distinct_names([f"{station.id:.0f}" for _, station in first.values()])
    sites = [Site(name, *s.place_m) for name, (_, s) in zip(names, first.values(), strict=True)]
    return rows.table(sites), tuple(notes)


def _parse(text: str, notes: list[str]) -> list[_Station]:
    head, *pieces = _SECTION.split(text)
    if "END" not in map(str.upper, pieces[::2]):
        raise cut_short("There is no line END", "add END")
    stations, line = [], head.count("\n") + 1
    for keyword, body in zip(map(str.upper, pieces[::2]), pieces[1::2], strict=True):
        if keyword == "END":
            break
        if keyword in _HELD:
            stations += _section(keyword, read_numbers(body, line, notes), line)
        else:
            notes.append(f"Left out the section {keyword}, which Tellurix cannot use.")
        line += body.count("\n")
    return stations


def _section(keyword: str, numbers: FloatArray, line: int) -> list[_Station]:
    """Parse a section, trying each count of flags, which only FEMTIC's control file states."""
    for flags in range(3):
        if (stations := _stations(keyword, numbers, flags)) is not None:
            return stations
    raise InputError(
        f"The section {keyword} at line {line} does not have the stations and frequencies that it "
        f"states, with {1 + 4 * len(_HELD[keyword])} numbers for each frequency. Correct the "
        "counts, or export the file again."
    )


def _stations(keyword: str, numbers: FloatArray, flags: int) -> list[_Station] | None:
    """Return the section's stations, or `None` if its numbers do not have this layout."""
    stations, at, width = [], 1, 1 + 4 * len(_HELD[keyword])
    while at < len(numbers):
        header = numbers[at : at + 5 + flags]
        at += 5 + flags
        if at > len(numbers) or not np.isfinite(header).all():
            return None
        id, magnetic_id, *chosen, x_km, y_km, size = header.tolist()
        whole = (id, magnetic_id, size, *chosen)
        if any(n < 0 or n % 1 for n in whole) or at + size * width > len(numbers):
            return None
        rows = numbers[at : at + int(size) * width].reshape(-1, width)
        stations.append(_Station(keyword, id, magnetic_id, (1e3 * x_km, 1e3 * y_km), rows))
        at += rows.size
    return stations if len(numbers) and numbers[0] == len(stations) else None


def _add(station: _Station, site: int, rows: Rows) -> int:
    """Add the station's values, and return how many its errors switch off."""
    period_s, left_out = 1 / station.rows[:, 0], 0
    held = _HELD[station.keyword]
    values, errors = station.rows[:, 1:].reshape(-1, 2, len(held), 2).transpose(1, 2, 3, 0)
    for name, value, error in zip(held, values, errors, strict=True):
        off = (error < 0) | (error > _SWITCHED_OFF)
        if station.keyword != _CURVES:
            found = [(name, value[0] - 1j * value[1], error.max(axis=0), off.any(axis=0))]
        elif name in ("Zxy", "Zyx"):
            off |= error == 0
            found = [
                (f"rho_{name[1:]}", value[0], error[0], off[0]),
                (f"phase_{name[1:]}", -value[1], error[1], off[1]),
            ]
        else:
            continue
        for component, curve, deviation, unused in found:
            rows.add(component, period_s[~unused], curve[~unused], deviation[~unused], site=site)
            left_out += int(unused.sum())
    return left_out


FORMAT = Format("FEMTIC", recognises, read)
