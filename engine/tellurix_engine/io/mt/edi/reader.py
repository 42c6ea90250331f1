"""Read an EDI file, the SEG's interchange format for one MT site (Wight, 1987).

Of impedances, spectra, and resistivity with phase, the first that the file holds is used.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from tellurix_engine.conventions import DECADE, OHM_PER_FIELD_UNIT, ComplexArray, FloatArray
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CONJUGATED, declares_negative_time
from tellurix_engine.io.checks.phases import conjugated
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.mt.edi.blocks import Block, split_blocks
from tellurix_engine.io.mt.edi.file import CURVE_KEYS, EdiFile, open_edi
from tellurix_engine.io.mt.edi.spectra import add_spectra
from tellurix_engine.io.rows import ELEMENTS, Rows
from tellurix_engine.io.syntax.coordinates import height_m, position, site_at
from tellurix_engine.io.syntax.numbers import number
from tellurix_engine.prose import count

_SIGNATURE = re.compile(
    r"^[ \t]*>[ \t]*(HEAD[ \t]*($|\w+=)|= ?(MT|SPECTRA)SECT)", re.IGNORECASE | re.MULTILINE
)
_SIGN = r"(?:\w{1,30}\.){0,3}SIGN_?CONVENTION"
_FILLER_HZ = 999
PLACE_KEYS = ("PROFILE_X_M", "PROFILE_Y_M", "PROFILE_Z_M")
"""In >INFO, where Tellurix writes the place that a latitude and longitude do not give."""
_ABSENT = Block("", 0, "")


def read(text: str, fallback_name: str) -> Reading:
    file, rows = open_edi(text), Rows()
    site = read_site(file.blocks, fallback_name, file.notes)
    values = _complex_values(file)
    has_impedance = any(np.nan_to_num(values[name]).any() for name in values if name[0] == "Z")
    if file.has("SPECTRA") and not has_impedance:
        add_spectra(file, rows)
    elif file.has(*CURVE_KEYS) and not has_impedance:
        _add_curves(file, rows)
        _add_elements(file, {name: values[name] for name in values if name[0] == "T"}, rows)
    elif values:
        _add_elements(file, values, rows)
    else:
        raise InputError(
            "There is no block of impedances, spectra, resistivities or tippers, such as >ZXYR. "
            "Export the site again with impedances."
        )
    table = rows.table([site])
    if declares_negative_time(file.option("HEAD", _SIGN) or file.option("INFO", _SIGN)):
        table = conjugated(table)
        file.notes.append(CONJUGATED)
    return table, tuple(file.notes)


def _complex_values(file: EdiFile) -> dict[str, ComplexArray]:
    values = {}
    for element in ELEMENTS:
        real, imag = keys = element.upper() + "R", element.upper() + "I"
        if missing := [key for key in keys if not file.has(key)]:
            if len(missing) == 2:
                continue
            raise InputError(
                f"There is no block >{missing[0]}, so {element} has only one of its real and "
                "imaginary parts. Export the site again."
            )
        values[element] = file.column(real) + 1j * file.column(imag)
    return values


def _add_elements(file: EdiFile, values: dict[str, ComplexArray], rows: Rows) -> None:
    used = np.isfinite(file.frequency_hz)
    # Some writers put 999 Hz where a row has no impedance, and may leave a tipper in it.
    stated = np.isfinite([values[name] for name in values if name[0] == "Z"]).any(axis=0)
    if stated.any():
        used &= stated | (file.frequency_hz != _FILLER_HZ)
    if not used.all():
        file.notes.append(f"Left out {count((~used).sum(), 'filler row')}.")
    in_ohms = file.option("HEAD", "UNITS").lower() in ("ohm", "ohms")
    for element, value in values.items():
        key = element.upper()
        unit = 1.0 if in_ohms or key[0] == "T" else OHM_PER_FIELD_UNIT
        angles = np.full(len(used), file.rotation(key + "R", key[0] + "ROT"))
        columns = (1 / file.frequency_hz, unit * value, unit * _deviation(file, key), angles)
        rows.add(element, *(column[used] for column in columns))


def _deviation(file: EdiFile, key: str) -> FloatArray:
    """Return the error of an element, or else the larger of those of its two parts."""
    if file.has(key + "VAR"):
        return np.sqrt(file.column(key + "VAR"))
    if key not in CURVE_KEYS and not file.has(key + "ERR") and key[-1] not in "RI":
        return np.fmax(_deviation(file, key + "R"), _deviation(file, key + "I"))
    return file.column(key + "ERR")


def _add_curves(file: EdiFile, rows: Rows) -> None:
    file.notes.append("There are no impedances, so apparent resistivity and phase were read.")
    used = np.isfinite(file.frequency_hz)
    for part in ("xy", "yx"):
        keys = {"rho": "RHO" + part.upper(), "phase": "PHS" + part.upper()}
        errors = {name: _deviation(file, key) for name, key in keys.items()}
        rho = file.column(keys["rho"])
        if _in_decades(errors["rho"], rho, errors["phase"]):
            errors["rho"] = errors["rho"] * DECADE * rho
            file.notes.append(
                "By the phase errors, those of ρ are in decades; they were converted."
            )
        for name, key in keys.items():
            if file.has(key):
                angles = np.full(len(used), file.rotation(key, "RHOROT"))
                columns = (1 / file.frequency_hz, file.column(key), errors[name], angles)
                rows.add(f"{name}_{part}", *(column[used] for column in columns))


def _in_decades(error: FloatArray, rho: FloatArray, phase_error_deg: FloatArray) -> bool:
    """Whether errors of ρ are those of log₁₀ρ, as some writers give them, rather than in Ωm.

    An error of δφ radians in phase goes with one of 2 δφ in ln ρ.
    """
    expected = 2 * np.radians(phase_error_deg)
    in_decades, in_ohm_m = (
        np.count_nonzero(np.abs(relative / expected - 1) < 0.1)
        for relative in (error * DECADE, error / rho)
    )
    return bool(in_decades > max(in_ohm_m, np.count_nonzero(error * expected > 0) / 2))


def read_site(blocks: Mapping[str, Block], fallback_name: str, notes: list[str]) -> Site:
    """Take the site from >HEAD, and what that lacks from the reference point of >=DEFINEMEAS."""
    head, reference = blocks.get("HEAD", _ABSENT), blocks.get("=DEFINEMEAS", _ABSENT)
    section = blocks.get("=MTSECT") or blocks.get("=SPECTRASECT", _ABSENT)
    name = head.option("DATAID") or section.option("SECTID")
    if name != fallback_name == section.option("SECTID") and fallback_name not in name:
        notes.append("The site is named after SECTID and the file, which agree, not after DATAID.")
        name = fallback_name
    if not name:
        notes.append("There is no DATAID, so the site is named after the file.")
    elevation_m = _elevation_m(head, "", notes)
    if elevation_m is None:
        elevation_m = _elevation_m(reference, "REF", notes)
    place = _position(head, "", notes) or _position(reference, "REF", notes)
    site = site_at(name or fallback_name, place, elevation_m, notes)
    info = blocks.get("INFO", _ABSENT)
    x_m, y_m, z_m = (number(info.option(key)) for key in PLACE_KEYS)
    if math.isfinite(x_m + y_m):
        site = replace(site, x_m=x_m, y_m=y_m)
    return replace(site, z_m=z_m) if math.isfinite(z_m) else site


def section_id(text: str) -> str:
    """Return SECTID, which names the site where DATAID names the survey."""
    sections = (b for b in split_blocks(text) if b.name in ("=MTSECT", "=SPECTRASECT"))
    return next(sections, _ABSENT).option("SECTID")


def _position(block: Block, prefix: str, notes: list[str]) -> tuple[float, float] | None:
    latitude = block.option(prefix + "LAT(?:ITUDE)?")
    return position(latitude, block.option(prefix + "LON(?:G|GITUDE)?"), block.place, notes)


def _elevation_m(block: Block, prefix: str, notes: list[str]) -> float | None:
    return height_m(block.option(prefix + "ELEV(?:ATION)?"), block.option("UNITS"), notes)


FORMAT = Format("EDI", partial(_SIGNATURE.search, endpos=100_000), read, other_name=section_id)
