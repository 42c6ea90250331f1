"""Site positions that the data files lack, given in the settings or read from a table."""

import csv
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace

from tellurix_engine.conventions import Json
from tellurix_engine.data.geography.coordinate_systems import grid_named_in, on_the_globe
from tellurix_engine.data.geography.projection import is_located
from tellurix_engine.data.processing.profile_settings import RepairSettings
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing

MAX_TABLE_BYTES = 2_000_000
_HEADINGS = {
    "site": ("site", "sitename", "station", "stationname", "name", "id"),
    "latitude": ("latitude", "lat", "latitudedeg"),
    "longitude": ("longitude", "lon", "long", "lng", "longitudedeg"),
    "x": ("xm", "x"),
    "y": ("ym", "y", "distance", "distancem", "offset"),
    "easting": ("easting", "eastingm", "east", "e", "utme", "utmx"),
    "northing": ("northing", "northingm", "north", "n", "utmn", "utmy"),
    "zone": ("zone", "utmzone"),
    "epsg": ("epsg", "epsgcode", "crs"),
}
_QUALIFIERS = ("m", "km", "metres", "meters", "deg", "degrees", "dd", "utm", "zone", "epsg", "wgs")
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
    """Raise an `InputError` that names the sites that have no position."""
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
    otherwise, or name y_m and x_m, or an easting and a northing. Those are y and x, unless a column
    or a line above gives a UTM zone or an EPSG code. A line with a name alone is passed over.
    """
    columns, grid = ["site", "latitude", "longitude"], ""
    by_plain_name = {_plain(name): name for name in sites}
    found: Json = {"positions": {}, "positions_m": {}}
    absent = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(line)
        if not any(cells):
            continue
        row = dict(zip(columns, cells, strict=False))
        given = row.get("site", "")
        name = given if given in sites else by_plain_name.get(_plain(given))
        if name is None or not re.search(r"\d", line):
            grid = grid_named_in(line) or grid
            if named := _heading(cells, number):
                columns = named
                continue
        if name is None:
            if not (line.lstrip().startswith("#") or grid_named_in(line)):
                absent.append(given)
            continue
        try:
            if place := _place(row, grid):
                found[place[0]][name] = place[1]
        except ValueError as error:
            form = f" {_FORM}" if "latitude" in columns else ""
            raise InputError(f"Line {number}, site {name}: {error}.{form}") from None
    if absent and not any(found.values()):
        raise InputError(f"The survey has no site called {listing(absent, 3)}. {_FORM}")
    return found, (f"The survey has no site called {listing(absent, 3)}.",) if absent else ()


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()


def _heading(cells: list[str], number: int) -> list[str]:
    """Return the names of the columns if these cells are headings, and otherwise nothing."""
    named = list(map(_column, cells))
    is_comment = cells[0].startswith("#") and len(set(named) - {""}) < 2
    has_numbers = any(re.match(r"[-+−]?\d", cell) for cell in cells)
    if is_comment or has_numbers or len(cells) < 2 or ("site" not in named and not any(named[1:])):
        return []
    if "site" not in named and not named[0]:
        named[0] = "site"
    stems = {name.removesuffix("_km") for name in named}
    pairs = ({"latitude", "longitude"}, {"easting", "northing"}, {"y"})
    if "site" in stems and any(pair <= stems for pair in pairs):
        return named
    if "site" not in map(_column, cells):
        return []
    unknown = [repr(cell[:40]) for cell, name in zip(cells, named, strict=True) if not name]
    raise InputError(
        f"Line {number} needs latitude and longitude, easting and northing, or y_m. "
        + (f"Rename {listing(unknown)}." if unknown else "Add them.")
    )


def _column(heading: str) -> str:
    """Return what the heading means, with _km if that is its unit; "" if it is not known."""
    words = re.findall(r"[a-z]+", re.sub(r"\b\d{1,2} ?(north|south|[a-z])\b", "", heading.lower()))
    if name := _COLUMN.get("".join(words)):
        return name
    name = _COLUMN.get("".join(word for word in words if word not in _QUALIFIERS), "")
    return f"{name}_km" if name and "km" in words else name


def _place(row: dict[str, str], grid: str) -> tuple[str, list[float]] | None:
    """Return the row's setting ("positions" or "positions_m") and its two coordinates."""

    def metres(name: str, blank: str = "") -> float:
        if f"{name}_km" in row:
            return 1e3 * _metres(row[f"{name}_km"] or blank)
        return _metres(row.get(name) or blank)

    filled = {name.removesuffix("_km") for name, cell in row.items() if cell}
    grid = row.get("epsg") or row.get("zone") or grid
    if filled & {"latitude", "longitude"}:
        latitude, longitude = row.get("latitude", ""), row.get("longitude", "")
        return "positions", [_angle(latitude, 90), _angle(longitude, 360)]
    if filled & {"easting", "northing"}:
        if grid:
            return "positions", list(on_the_globe(metres("easting"), metres("northing"), grid))
        return "positions_m", [metres("northing"), metres("easting")]
    if "y" in filled:
        if grid:
            raise ValueError("with a zone or an EPSG code, head the columns easting and northing")
        return "positions_m", [metres("x", "0"), metres("y")]
    return None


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
        return re.sub(r"\s+(?=[(\[])", "", line).split()  # A unit belongs to its heading.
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
