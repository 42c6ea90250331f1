"""The name and position of the site in an EDI file."""

import math
import re
from collections.abc import Mapping

from engine.data.formats.checks import MISSING_ABOVE, check_position
from engine.data.formats.edi_blocks import Block
from engine.data.formats.numbers import plain_number
from engine.data.formats.text import quoted
from engine.data.table import Site
from engine.errors import InputError

_FOOT_M = 0.3048
_PART = r"(\d+\.?\d*(?:E[-+]?\d+)?|\.\d+)"
_ANGLE = re.compile(rf"([-+]?) ?{_PART}(?:[: ]+{_PART}(?:[: ]+{_PART})?)?")
_ABSENT = Block("", 0, "")


def read_site(blocks: Mapping[str, Block], fallback_name: str, notes: list[str]) -> Site:
    """Take the site from >HEAD, and what that lacks from the reference point of >=DEFINEMEAS."""
    head, reference = blocks.get("HEAD", _ABSENT), blocks.get("=DEFINEMEAS", _ABSENT)
    name = head.option("DATAID") or blocks.get("=MTSECT", _ABSENT).option("SECTID")
    if not name:
        notes.append("There is no DATAID, so the site is named after the file.")
    position = _position(head, "") or _position(reference, "REF")
    if position is None:
        notes.append("The site has no position: LAT and LONG are absent, or both zero.")
    latitude, longitude = position or (None, None)
    elevation_m = _elevation_m(head, "ELEV", notes)
    if elevation_m is None:
        elevation_m = _elevation_m(reference, "REFELEV", notes)
    return Site(
        name or fallback_name, latitude=latitude, longitude=longitude, elevation_m=elevation_m
    )


def _position(block: Block, prefix: str) -> tuple[float, float] | None:
    latitude = _degrees(block, f"{prefix}LAT", "(?:ITUDE)?", "NS")
    longitude = _degrees(block, f"{prefix}LON", "(?:G|GITUDE)?", "EW")
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    return check_position(latitude, longitude, block.place)


def _degrees(block: Block, key: str, endings: str, hemispheres: str) -> float | None:
    """Read decimal degrees or deg:min:sec. The sign belongs to the whole, so −0:30 is −0.5."""
    given = block.option(key + endings)
    if given.lower() in ("", "none", "nan"):
        return None
    text = re.sub("[°º'\"′″]", " ", plain_number(given)).replace(",", ".").upper().strip()
    if found := _ANGLE.fullmatch(text.strip(hemispheres + " ")):
        degrees, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        if degrees > MISSING_ABOVE:
            return None
        if minutes <= 60 and seconds <= 60:
            negative = found[1] == "-" or hemispheres[1] in (text[0], text[-1])
            return (-1 if negative else 1) * (degrees + minutes / 60 + seconds / 3600)
    raise InputError(
        f"{block.place}: {key} is {quoted(given)}, which is not an angle. Write decimal degrees "
        "or deg:min:sec."
    )


def _elevation_m(block: Block, key: str, notes: list[str]) -> float | None:
    if not (given := block.option(key + "(?:ATION)?")):
        return None
    try:
        value = float(plain_number(given).replace(",", ".").lower().removesuffix("m"))
    except ValueError:
        notes.append(f"{key} is {quoted(given)}, which is not a number, and was ignored.")
        return None
    if math.isnan(value) or abs(value) > MISSING_ABOVE:
        return None
    return value * _FOOT_M if block.option("UNITS").upper() in ("FT", "FEET") else value
