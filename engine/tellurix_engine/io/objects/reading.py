"""Turn the stations of MTpy and mt_metadata into tables, as a reader turns a file."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from tellurix_engine.conventions import OHM_PER_FIELD_UNIT, FloatArray, IntArray
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import declares_negative_time
from tellurix_engine.io.checks.tidy import tidy
from tellurix_engine.io.format import Reading
from tellurix_engine.io.joining import FileResult
from tellurix_engine.io.mt.edi.reader import FORMAT as EDI
from tellurix_engine.io.mt.sensors import in_axes_of_hx
from tellurix_engine.io.objects.stations import Station, stations_in
from tellurix_engine.io.rows import ELEMENTS, Rows
from tellurix_engine.io.sources import FileReport
from tellurix_engine.io.survey import read_paths
from tellurix_engine.io.syntax.coordinates import height_m, position, site_at
from tellurix_engine.prose import listing

_UNITS = np.array([OHM_PER_FIELD_UNIT] * 4 + [1.0] * 2)
_OF_EMTF = (".xml", ".zmm", ".zrr", ".zss")
"""These files hold the variance of the complex value, whose root mt_metadata calls the error."""
_SAME_SHARE = 1e-3
"""Values that differ by less are the same. A turn of a degree changes them by more."""
_UNSURE = (
    "The axes of {} could not be confirmed, so MTpy's own angle is used, or else north. MTData and "
    "MTCollection keep no angle, and edited data cannot be checked against their files. If x "
    "points elsewhere, say so, as in tellurix.read(data, rotation_deg=30)."
)


def read_objects(
    things: Iterable[object], rotation_deg: float | None = None
) -> tuple[list[FileResult], list[str]]:
    """Return what each station gave, and warnings. `rotation_deg` replaces the objects' angles."""
    stations = [station for thing in things for station in stations_in(thing)]
    if any(station.offset_m for station in stations):
        stations = [replace(s, site=replace(s.site, x_m=0.0, y_m=s.offset_m)) for s in stations]
    is_in_a_model = any(station.site.x_m or station.site.y_m for station in stations)
    outcomes, unsure = [], []
    for number, station in enumerate(stations, start=1):
        name, notes = station.site.name or f"site_{number}", list[str]()
        try:
            with np.errstate(all="ignore"):  # What overflows is missing, and `tidy` says so.
                station = replace(station, site=_site(name, station.site, is_in_a_model, notes))
                if rotation_deg is not None:
                    found: Reading | None = _table(_pointing(station, rotation_deg))
                elif (found := _confirmed(station)) is None:
                    unsure.append(name)
                data, said = found or _table(station)
        except InputError as error:
            outcomes.append(FileResult(FileReport(name, "failed", (str(error),))))
            continue
        outcomes.append(FileResult(FileReport(name, "read", (*notes, *said)), data))
    return outcomes, [_UNSURE.format(listing(unsure, 3))] if unsure else []


def _site(name: str, given: Site, is_in_a_model: bool, notes: list[str]) -> Site:
    place = position(str(given.latitude), str(given.longitude), "The position", notes)
    elevation_m = height_m(str(given.elevation_m), "m", notes)
    if place is None and is_in_a_model:
        return Site(name, given.x_m, given.y_m, elevation_m=elevation_m)
    return site_at(name, place, elevation_m, notes)


def _table(station: Station) -> Reading:
    is_negative = declares_negative_time(station.time_sign)
    value = _UNITS * (station.value.conj() if is_negative else station.value)
    # A gap is stored as zero. An element that is zero throughout may be that of a 2-D earth.
    value[(value == 0) & np.nan_to_num(value).any(axis=0)] = np.nan
    is_of_emtf = station.file is not None and station.file.suffix.lower() in _OF_EMTF
    error = _UNITS * station.error / (math.sqrt(2) if is_of_emtf else 1.0)
    angles = np.fmod(_recorded_deg(station), 360)
    rows = Rows()
    for at, element in enumerate(ELEMENTS):
        if not np.isnan(value[:, at]).all():
            rows.add(element, station.period_s, value[:, at], error[:, at], angles[:, at])
    data, notes = tidy(rows.table([station.site]), EDI)
    said = ("It declares exp(−iωt), so its values were conjugated.",) if is_negative else ()
    return data, said + notes


def _recorded_deg(station: Station) -> FloatArray:
    return np.zeros(station.value.shape) if station.rotation_deg is None else station.rotation_deg


def _pointing(station: Station, azimuth_deg: float) -> Station:
    return replace(station, rotation_deg=np.full(station.value.shape, azimuth_deg))


def _confirmed(station: Station) -> Reading | None:
    """Return the table with the angles that its file bears out; `None` if they are in doubt.

    With no file to compare, any angle that the object has recorded is trusted.
    """
    own = _table(station)
    original = read_paths([station.file]).data if station.file and station.file.is_file() else None
    if original is None or not _shared(own[0], original)[0].size:
        return None if station.rotation_deg is None else own
    if _agrees(own[0], original):
        return own
    file_deg = float(np.median(original.rotation_deg))
    for data, notes in _other_readings(station, file_deg):
        if _agrees(data, original):
            found_deg, stated_deg = (np.median(table.rotation_deg) for table in (data, own[0]))
            return data, (*notes, f"By its file, x points to {found_deg:g}°, not {stated_deg:g}°.")
    return None if file_deg or _recorded_deg(station).any() else own


def _other_readings(station: Station, file_deg: float) -> Iterator[Reading]:
    """Yield the table as it would be after each slip that the libraries are known to make.

    mt_metadata drops the angle of spectra and of Z files, and an XML file's layout of sensors.
    Setting `rotation_angle` records the turn twice. With exp(−iωt), MTpy turns anticlockwise.
    """
    angles = _recorded_deg(station)
    usual_deg = float(np.median(angles))
    for turn_deg, share in product((usual_deg - file_deg, usual_deg), (1, 0.5, -1, -0.5)):
        moved = angles - usual_deg + file_deg + share * turn_deg
        yield _table(replace(station, rotation_deg=moved))
    said: list[str] = []
    with suppress(InputError):
        value, error = in_axes_of_hx(station.value, station.error, station.sensors_deg, said)
        data, notes = _table(_pointing(replace(station, value=value, error=error), file_deg))
        yield data, (*said, *notes)


def _agrees(data: DataTable, original: DataTable) -> bool:
    """Whether most of the values are those of the original, once both have the same axes."""
    try:
        both = [rotate(table, float(data.rotation_deg[0]))[0] for table in (data, original)]
    except InputError:
        return False
    ours, theirs = (t.value[rows] for t, rows in zip(both, _shared(*both), strict=True))
    return bool(2 * np.sum(np.abs(ours - theirs) <= _SAME_SHARE * np.abs(theirs)) > len(ours))


def _shared(first: DataTable, second: DataTable) -> tuple[IntArray, IntArray]:
    """Return the rows of each table that have the same period and component."""
    ours, theirs = (
        np.char.add(table.component, np.char.mod("%.3e", table.period_s))
        for table in (first, second)
    )
    _, in_first, in_second = np.intersect1d(ours, theirs, return_indices=True)
    return in_first, in_second
