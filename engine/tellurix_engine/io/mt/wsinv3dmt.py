"""Read the data and response files of WSINV3DMT (Siripunvaraporn and others, 2005).

The first line has the numbers of sites, periods and responses. The sites' x and y follow in metres.
Then each period has a block of data, and in a data file one of errors and one of their factors.
Impedances are in ohms, and time goes as exp(−iωt).
"""

import re
from functools import partial

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import check_count, check_last_number, cut_short
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.rows import ELEMENTS, Rows
from tellurix_engine.io.syntax.numbers import read_measurements
from tellurix_engine.prose import count

_FLAGS = re.IGNORECASE | re.MULTILINE
_SIGNATURE = re.compile(r"^[ \t]{0,20}Station_Location:[ \t]{0,20}N-S", _FLAGS)
_TITLE = re.compile(
    r"^[ \t]{0,20}(?:Station_Location:[ \t]{0,20}(N-S|E-W)|#?(DATA|ERROR|ERMAP)_Period:)", _FLAGS
)
_COMMENT = re.compile(r"^[ \t]{0,20}#(?!\w{4,5}_Period:).*", _FLAGS)
_HELD = {4: ELEMENTS[1:3], 8: ELEMENTS[:4], 12: ELEMENTS}
_SWITCHED_OFF = 999
"""The factor with which a datum is taken out of the fit."""

_Blocks = dict[str, list[tuple[int, FloatArray]]]
"""By title, the line and the numbers of each block."""


def read(text: str, fallback_name: str) -> Reading:
    notes: list[str] = []
    (_, periods, responses), blocks = _parse(_COMMENT.sub("", text), notes)
    sites = _sites(blocks)
    shape = len(sites), int(responses)
    period_s, data = _stacked(blocks["DATA"], shape)
    check_last_number(text, notes)
    check_count(periods, len(period_s), "periods", notes)
    error, factor = (_beside(blocks, title, period_s, shape) for title in ("ERROR", "ERMAP"))
    if blocks["ERROR"] and not blocks["ERMAP"]:
        notes.append("There are errors, but no ERMAP blocks. Check that it was not cut short.")
    if not blocks["ERROR"]:
        notes.append("There are no errors, as in a response. Check that it was not cut short.")

    value = data[..., ::2] - 1j * data[..., 1::2]
    error = (error * np.nan_to_num(factor, nan=1.0)).reshape(*value.shape, 2).max(axis=-1)
    used = ~(factor.reshape(*value.shape, 2) >= _SWITCHED_OFF).max(axis=-1)
    if not used.all():
        notes.append(f"A factor of 999 switches off {count((~used).sum(), 'value')}.")
    is_opposite = (value[..., 0] * value[..., 1].conj()).real < 0
    if responses == 4 and is_opposite[used[..., 0]].sum() < 0.75 * used[..., 0].sum():
        raise InputError(
            "It has four responses, but they do not have the opposite signs of Zxy and Zyx, and "
            "may be a tipper. Give a file with 8 or 12 responses."
        )
    rows = Rows()
    for column, component in enumerate(_HELD[shape[1]]):
        period, site = np.nonzero(used[..., column])
        at = period, site, column
        rows.add(component, period_s[period], value[at], error[at], site=site)
    return rows.table(sites), tuple(notes)


def _parse(text: str, notes: list[str]) -> tuple[FloatArray, _Blocks]:
    """Return the three counts, and the blocks."""
    head, *pieces = _TITLE.split(text)
    above = head.rstrip(" \t\n,;")
    counts = read_measurements(above.rpartition("\n")[2], above.count("\n") + 1, notes)[:3]
    if len(counts) < 3 or counts[2] not in _HELD:
        raise InputError(
            "The line above Station_Location must give the numbers of sites, periods and "
            "responses, with 4, 8 or 12 responses. Correct it."
        )
    blocks: _Blocks = {title: [] for title in ("N-S", "E-W", "DATA", "ERROR", "ERMAP")}
    line = head.count("\n") + 1
    for axis, kind, body in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        blocks[(axis or kind).upper()].append((line, read_measurements(body, line, notes)))
        line += body.count("\n")
    if not blocks["DATA"]:
        raise cut_short("There is no block DATA_Period")
    return counts, blocks


def _sites(blocks: _Blocks) -> list[Site]:
    places = [numbers for axis in ("N-S", "E-W") for _, numbers in blocks[axis]]
    is_paired = len(blocks["N-S"]) == len(blocks["E-W"]) == 1 and len(places[0]) == len(places[1])
    if not (is_paired and len(places[0]) and np.isfinite(places).all()):
        raise InputError(
            "Station_Location: N-S and E-W must each come once, with a number for every site. "
            "Correct them."
        )
    return [Site(f"S{k}", x, y) for k, (x, y) in enumerate(np.transpose(places).tolist(), 1)]


def _stacked(
    blocks: list[tuple[int, FloatArray]], shape: tuple[int, int]
) -> tuple[FloatArray, FloatArray]:
    """Return the blocks' periods, and their numbers as (periods, sites, responses)."""
    needed = shape[0] * shape[1]
    for line, numbers in blocks:
        if len(numbers) != needed + 1:
            evidence = (
                f"The block at line {line} has {count(max(len(numbers) - 1, 0), 'number')}, where "
                f"{count(shape[0], 'site')} need {needed}"
            )
            if len(numbers) <= needed:
                raise cut_short(evidence, "complete the block")
            raise InputError(f"{evidence}. Correct it, or the number of responses.")
    stacked = np.array([numbers for _, numbers in blocks])
    return stacked[:, 0], stacked[:, 1:].reshape(-1, *shape)


def _beside(
    blocks: _Blocks, title: str, period_s: FloatArray, shape: tuple[int, int]
) -> FloatArray:
    """Return the errors or their factors, in the order of the data; NaN if there are none."""
    if not blocks[title]:
        return np.full((len(period_s), *shape), np.nan)
    own_s, numbers = _stacked(blocks[title], shape)
    if len(own_s) < len(period_s):
        raise cut_short(f"There are {title} blocks for {len(own_s)} of {len(period_s)} periods")
    if len(own_s) > len(period_s) or not np.allclose(own_s, period_s, rtol=1e-2, atol=0):
        raise InputError(f"The {title} blocks have other periods than the data. Correct them.")
    return numbers


FORMAT = Format("WSINV3DMT", partial(_SIGNATURE.search, endpos=20_000), read)
