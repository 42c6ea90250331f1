"""The name and position of the site in an EDI file."""

from collections.abc import Mapping

from engine.data.formats.edi_blocks import Block
from engine.data.formats.positions import height_m, position, site_at
from engine.data.table import Site

_ABSENT = Block("", 0, "")


def read_site(blocks: Mapping[str, Block], fallback_name: str, notes: list[str]) -> Site:
    """Take the site from >HEAD, and what that lacks from the reference point of >=DEFINEMEAS."""
    head, reference = blocks.get("HEAD", _ABSENT), blocks.get("=DEFINEMEAS", _ABSENT)
    section = blocks.get("=MTSECT") or blocks.get("=SPECTRASECT", _ABSENT)
    name = head.option("DATAID") or section.option("SECTID")
    if not name:
        notes.append("There is no DATAID, so the site is named after the file.")
    elevation_m = _elevation_m(head, "", notes)
    if elevation_m is None:
        elevation_m = _elevation_m(reference, "REF", notes)
    place = _position(head, "") or _position(reference, "REF")
    return site_at(name or fallback_name, place, elevation_m, notes)


def _position(block: Block, prefix: str) -> tuple[float, float] | None:
    latitude = block.option(prefix + "LAT(?:ITUDE)?")
    return position(latitude, block.option(prefix + "LON(?:G|GITUDE)?"), block.place)


def _elevation_m(block: Block, prefix: str, notes: list[str]) -> float | None:
    return height_m(block.option(prefix + "ELEV(?:ATION)?"), block.option("UNITS"), notes)
