"""Read A. G. Jones's J format, which BIRRP also writes.

After comments (#), keywords (>) and the site's name come blocks: a type, a count, and a row for
each period. A negative period is a frequency, −999 is missing, and a negative weight or
resistivity marks a rejected value.
"""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tellurix_engine.conventions import (
    OHM_PER_FIELD_UNIT,
    BoolArray,
    FloatArray,
    apparent_resistivity,
)
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import (
    check_count,
    check_elements,
    check_last_number,
    cut_short,
)
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.rows import Rows
from tellurix_engine.io.syntax.coordinates import height_m, position, site_at
from tellurix_engine.io.syntax.numbers import number, read_measurements
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.prose import count, listing

_TYPE = r"([ZRSQC](?:XX|XY|YX|YY|TE|TM|AV|DE)|TZ[XY])(?:[ \t](.{0,200}))?"
_SIGNATURE = re.compile(
    rf"^[ \t]*{_TYPE}\n\s{{0,200}}\d{{1,6}}[ \t]*$|^>(LATITUDE|AZIMUTH) {{0,9}}=",
    re.IGNORECASE | re.MULTILINE,
)
_PARTS = {"XX": "xx", "XY": "xy", "YX": "yx", "YY": "yy", "TE": "xy", "TM": "yx", "DE": "det"}
_MISSING = -999


@dataclass
class _Block:
    """`rows` are padded with NaN to the 9 columns of the widest type."""

    type: str
    units: str
    line: int
    stated: float = np.nan
    rows: list[FloatArray] = field(default_factory=list)

    @property
    def component(self) -> str:
        """The name as an impedance or tipper, whatever form the block has; "" if it has none."""
        if self.type[0] == "T":
            return "T" + self.type[2].lower()
        return "Z" + _PARTS[self.type[1:]] if self.type[1:] in _PARTS else ""

    def columns(self) -> FloatArray:
        """Return the columns, periods first, without the rows that are only fillers."""
        table = np.full((len(self.rows), 9), np.nan)
        for index, row in enumerate(self.rows):
            table[index, : len(row)] = row[:9]
        table[:, 1:][table[:, 1:] == _MISSING] = np.nan
        table = table[~(np.isin(table[:, 0], (_MISSING, 0)) & ~(np.abs(table[:, 1]) > 0))]
        table[:, 0] = np.where(table[:, 0] < 0, -1 / table[:, 0], table[:, 0])
        return np.asarray(table.T)


def read(text: str, fallback_name: str) -> Reading:
    notes: list[str] = []
    keywords, name, blocks = _parse(text, notes)
    _check_whole(text, blocks, notes)
    # The name may be followed by the azimuth.
    named = re.fullmatch(r"(.{1,80}?)\s+(-?\d{1,3}[.,]\d*)", name)
    name, azimuth = named.groups() if named else (name, "")
    azimuth = keywords.get("AZIMUTH") or azimuth or "0"
    if np.isnan(rotation_deg := number(azimuth)):
        raise InputError(f"AZIMUTH is {quoted(azimuth)}. Give degrees clockwise from north.")

    rows, done, unused = Rows(), set(), []
    in_birrp = "BIRRP" in text[:2000].upper()
    # Prefer impedances to resistivities, and XY and YX to TE and TM.
    for block in sorted(blocks, key=lambda b: ("ZTRSQC".index(b.type[0]), b.type[1] == "T")):
        if block.component in done:
            continue
        if block.type[0] in "ZT" and block.component:
            unit = _ohms(block, blocks, in_birrp, notes) if block.type[0] == "Z" else 1.0
            _add_complex(block, unit, rotation_deg, rows, notes)
        elif block.type[0] in "RS" and block.component in ("Zxy", "Zyx", "Zdet"):
            _add_curves(block, rotation_deg, rows, notes)
        else:
            unused.append(block.type)
            continue
        done.add(block.component)
    if unused:
        notes.append(f"Did not use {listing(unused)}.")
    place = position(
        keywords.get("LATITUDE", ""), keywords.get("LONGITUDE", ""), "The header", notes
    )
    elevation_m = height_m(keywords.get("ELEVATION", ""), "m", notes)
    return rows.table([site_at(name or fallback_name, place, elevation_m, notes)]), tuple(notes)


def _parse(text: str, notes: list[str]) -> tuple[dict[str, str], str, list[_Block]]:
    keywords: dict[str, str] = {}
    blocks: dict[str, _Block] = {}
    name, block = "", None
    for line, content in enumerate(map(str.strip, text.split("\n")), 1):
        if not content or content[0] == "#":
            continue
        if content[0] == ">":
            key, _, value = content[1:].partition("=")
            keywords.setdefault(key.strip().upper(), value.strip())
        elif found := re.fullmatch(_TYPE, content, re.IGNORECASE):
            block = _Block(found[1].upper(), (found[2] or "").lower(), line)
            if blocks.setdefault(block.type, block) is not block:
                raise InputError(
                    f"Line {line}: {block.type} repeats the block at line "
                    f"{blocks[block.type].line}. Keep one site in each file."
                )
        elif block is None:
            if sum(not np.isnan(number(word)) for word in content.split()) > 3:
                raise InputError(f"Line {line} has data, but no type such as ZXY above it. Add it.")
            name = content
        elif np.isnan(block.stated) and not block.rows and re.fullmatch(r"\d{1,9}", content):
            block.stated = int(content)
        elif content != name:  # Some writers repeat the name above each block.
            block.rows.append(read_measurements(content, line, notes))
            needed = len(block.rows[0]) if len(block.rows) > 1 else 3
            if len(block.rows[-1]) < needed:
                raise cut_short(
                    f"Line {line} has {count(len(block.rows[-1]), 'number')} where {block.type} "
                    f"needs {needed}",
                    "complete the line",
                )
    return keywords, name, list(blocks.values())


def _check_whole(text: str, blocks: list[_Block], notes: list[str]) -> None:
    if not blocks:
        raise cut_short("There is no block of data, such as ZXY or RXY")
    *others, last = blocks
    if not last.rows and last.stated != 0:
        raise cut_short(f"Block {last.type} at line {last.line} has no rows")
    check_last_number(text, notes)
    # A last block with fewer rows than stated is whole if the count was as wrong before.
    if not any((b.stated, len(b.rows)) == (last.stated, len(last.rows)) for b in others) and not (
        others and all(len(block.rows) == len(last.rows) for block in others)
    ):
        check_count(last.stated, len(last.rows), f"rows of {last.type}", [])
    if wrong := [block.type for block in blocks if abs(block.stated - len(block.rows)) > 0]:
        notes.append(f"The count of {listing(wrong)} is wrong; the rows found were read.")
    alike = [block.component for block in blocks if block.type[0] == last.type[0]]
    check_elements(alike, last.component)
    if alike == ["Zxy"]:
        notes.append(f"It ends with {last.type} and has no YX. Check that it was not cut short.")


def _ohms(block: _Block, blocks: list[_Block], in_birrp: bool, notes: list[str]) -> float:
    """Return the unit of an impedance block. Its resistivities, if any, override its label."""
    labelled = OHM_PER_FIELD_UNIT if re.search("field|mv", block.units) else 1.0
    by_type, ratios = {each.type: each for each in blocks}, []
    for part in ("XY", "YX", "TE", "TM"):
        if "Z" + part in by_type and "R" + part in by_type:
            z, curve = by_type["Z" + part].columns(), by_type["R" + part].columns()
            period_s, in_z, in_curve = np.intersect1d(z[0], curve[0], return_indices=True)
            as_ohms = apparent_resistivity(np.hypot(z[1], z[2])[in_z], period_s)
            ratios += [ratio for ratio in curve[1, in_curve] / as_ohms if ratio > 0]
    if ratios:
        # The two units are 5.8 decades apart in resistivity; this lies half way.
        unit = OHM_PER_FIELD_UNIT if np.median(ratios) < OHM_PER_FIELD_UNIT else 1.0
        reason = "as the file's own resistivities show"
    else:
        unit, reason = OHM_PER_FIELD_UNIT if in_birrp else labelled, "as BIRRP writes them"
    if unit != labelled:
        name = "ohms" if unit == 1 else "mV/km/nT"
        notes.append(f"Whatever their label says, the impedances are in {name}, {reason}.")
    return unit


def _add_complex(
    block: _Block, unit: float, rotation_deg: float, rows: Rows, notes: list[str]
) -> None:
    period_s, real, imag, error, weight, *_ = block.columns()
    value = unit * (real + 1j * imag)
    if block.type == "ZTM" and np.nansum(np.sign(real + imag)) > 0:
        value = -value
        notes.append("Moved ZTM from the first quadrant to the third.")
    kept = _accepted(block, ~(weight < 0), notes)
    rows.add(block.component, period_s[kept], value[kept], unit * error[kept], rotation_deg)


def _add_curves(block: _Block, rotation_deg: float, rows: Rows, notes: list[str]) -> None:
    """Add resistivity and phase, whose errors the file gives as upper and lower limits."""
    period_s, rho, phase, rho_up, rho_down, phase_up, phase_down, *weights = block.columns()
    for name, value, spread, rejected in (
        ("rho", rho, rho_up - rho_down, (weights[0] < 0) | (rho < 0)),
        ("phase", phase, phase_up - phase_down, weights[1] < 0),
    ):
        kept = _accepted(block, ~rejected, notes)
        component = f"{name}_{block.component[1:]}"
        rows.add(component, period_s[kept], value[kept], np.abs(spread[kept]) / 2, rotation_deg)


def _accepted(block: _Block, kept: BoolArray, notes: list[str]) -> BoolArray:
    if fillers := len(block.rows) - len(kept):
        notes.append(f"Left out {count(fillers, 'filler row')}.")
    if not kept.all():
        notes.append(f"Left out {count((~kept).sum(), 'rejected value')} of {block.type}.")
    return kept


FORMAT = Format("Jones J", partial(_SIGNATURE.search, endpos=500_000), read)
