"""Positions that the files lack, typed or from a table."""

import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from engine.conventions import Json
from engine.data.geography import is_located
from engine.data.profile_settings import RepairSettings
from engine.data.prose import listing
from engine.data.table import DataTable, Site
from engine.errors import InputError

MAX_TABLE_BYTES = 2_000_000
_HEADINGS = {
    "site": ("site", "sitename", "station", "stationname", "name", "id"),
    "latitude": ("latitude", "lat", "latitudedeg"),
    "longitude": ("longitude", "lon", "long", "lng", "longitudedeg"),
    "x_m": ("xm", "x"),
    "y_m": ("ym", "y", "distance", "distancem"),
}
_COLUMN = {spelling: name for name, spellings in _HEADINGS.items() for spelling in spellings}
_PART = r"(\d+(?:\.\d*)?)"
_DEGREES = re.compile(
    rf"([-+]?){_PART}(?:[:°\s]+{_PART})?(?:[:'′\s]+{_PART})?[°'′\"″\s]*([NSEW]?)", re.IGNORECASE
)
_FORM = "Write a line for each site: name, latitude, longitude."


def with_positions(table: DataTable, settings: RepairSettings) -> DataTable:
    """Return the table with the positions that the settings give."""
    sites = []
    for site in table.sites:
        if degrees := settings.positions.get(site.name):
            site = replace(site, latitude=degrees[0], longitude=degrees[1], x_m=None, y_m=None)
        elif metres := settings.positions_m.get(site.name):
            site = replace(site, latitude=None, longitude=None, x_m=metres[0], y_m=metres[1])
        sites.append(site)
    return replace(table, sites=tuple(sites), frame=None)


def lacking_positions(sites: Sequence[Site]) -> list[str]:
    """Return the sites that cannot be placed among the others. One site alone needs no place."""
    if any(map(is_located, sites)):
        return [site.name for site in sites if not is_located(site)]
    return [site.name for site in sites if site.y_m is None and len(sites) > 1]


def check_positions(sites: Sequence[Site]) -> None:
    """Ask for the positions that a profile needs."""
    if lacking := listing(lacking_positions(sites)):
        cause = f"There is no position for {lacking}."
        if any(map(is_located, sites)):
            cause = f"There is no latitude and longitude for {lacking}, though other sites have."
        raise InputError(
            f"{cause} Give them under Repair on the Data page, or in the setting positions, as "
            '{"site": [latitude, longitude]}; or leave these sites out (exclude_sites).'
        )


def read_positions(text: str, sites: Collection[str]) -> tuple[Json, tuple[str, ...]]:
    """Return the settings `positions` and `positions_m` from a table's text, and notes.

    Without a heading the columns are site, latitude and longitude. A heading may order them
    otherwise, or name y_m and x_m. A line with a name alone is passed over.
    """
    columns = ["site", "latitude", "longitude"]
    by_lower_case = {name.lower(): name for name in sites}
    found: Json = {"positions": {}, "positions_m": {}}
    strangers = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(line)
        if not any(cells) or (line.lstrip().startswith("#") and cells[0] not in sites):
            continue
        named = [_COLUMN.get(re.sub(r"[^a-z]", "", cell.lower()), "") for cell in cells]
        if "site" in named and len(set(named) - {""}) > 1:
            columns = named
            if not ({"latitude", "longitude"} <= set(named) or "y_m" in named):
                raise InputError(f"Line {number} needs latitude and longitude, or y_m. Add them.")
            continue
        row = dict(zip(columns, cells, strict=False))
        given = row.get("site", "")
        if (name := given if given in sites else by_lower_case.get(given.lower())) is None:
            strangers.append(given)
            continue
        try:
            if row.get("latitude") or row.get("longitude"):
                place = _angle(row.get("latitude", ""), 90), _angle(row.get("longitude", ""), 360)
                found["positions"][name] = list(place)
            elif row.get("y_m"):
                place = _metres(row.get("x_m") or "0"), _metres(row["y_m"])
                found["positions_m"][name] = list(place)
        except ValueError as error:
            raise InputError(f"Line {number}, site {name}: {error}. {_FORM}") from None
    if strangers and not any(found.values()):
        raise InputError(f"The survey has no site called {listing(strangers, 3)}. {_FORM}")
    return found, (f"The survey has no site called {listing(strangers, 3)}.",) * bool(strangers)


def write_positions(settings: RepairSettings, blank: Sequence[str]) -> str:
    """Return the text that `read_positions` reads back, with a line to fill for each blank site."""

    def line(name: str, place: Sequence[float] = ()) -> str:
        cell = '"' + name.replace('"', '""') + '"' if re.search('[,;"\t]', name) else name
        return f"{cell}, " + ", ".join(f"{number:.12g}" for number in place)

    lines = [line(*entry) for entry in settings.positions.items()]
    if settings.positions_m:
        lines += ["site, x_m, y_m", *(line(*entry) for entry in settings.positions_m.items())]
    return "\n".join([*lines, *map(line, blank)])


def _cells(line: str) -> list[str]:
    bare = re.sub(r'^\s*"(?:[^"]|"")*"', "", line)
    if (mark := next((mark for mark in "\t;," if mark in bare), None)) is None:
        return line.split()
    cells = next(csv.reader([line[:10_000].replace("\0", "")], delimiter=mark))
    return [cell.strip() for cell in cells]


def _angle(cell: str, limit: float) -> float:
    """Read decimal degrees or deg:min:sec, with a sign or a letter for the hemisphere."""
    if not (match := _DEGREES.fullmatch(cell[:40].replace(",", ".").replace("−", "-"))):
        raise ValueError(f"{cell!r:.40} is not an angle, such as -30.25 or 30:15:00 S")
    sign, *parts, letter = match.groups(default="0")
    size = sum(float(part) / 60**power for power, part in enumerate(parts))
    if size > limit:
        raise ValueError(f"{cell} is beyond {limit}°")
    return -size if sign == "-" or letter.upper() in ("S", "W") else size


def _metres(cell: str) -> float:
    if not re.fullmatch(r"[-+]?\d{1,8}([.,]\d*)?", cell):
        raise ValueError(f"{cell!r:.40} is not a distance in metres")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
        raise ValueError(f"the comma of {cell} may mark thousands. Remove it, or write a point")
    return float(cell.replace(",", "."))
