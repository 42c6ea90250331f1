"""The name and position of the site in an EDI file."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tellurix_engine.data.table import Site
from tellurix_engine.io.mt.edi.blocks import Block, split_blocks
from tellurix_engine.io.syntax.coordinates import height_m, position, site_at
from tellurix_engine.io.syntax.numbers import number

PLACE_KEYS = ("PROFILE_X_M", "PROFILE_Y_M", "PROFILE_Z_M")
"""In >INFO, where Tellurix writes the place that a latitude and longitude do not give."""
_ABSENT = Block("", 0, "")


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
