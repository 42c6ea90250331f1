"""Static shifts from a table, such as TDEM soundings give: the setting `static_shift`."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.projection import is_located
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.cells import Cells, Header, find_header, read_cells, simplify
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.io.tables.shift_headings import (
    MODE_WORDS,
    FactorHeading,
    factor_heading,
    is_site,
)
from tellurix_engine.prose import count, listing

MAX_CHARACTERS = 2_000_000
_MODES = ("TE", "TM")
_MAX_FACTOR = 1e6
"""The greatest factor that the setting takes."""
_WHICH = (
    'Write "TE shift" and "TM shift" for the factors that the data have (MT / TDEM), or "TE '
    'correction" and "TM correction" for those to multiply them by. "shift" or "correction" alone '
    "serves both modes."
)


@dataclass(frozen=True)
class Shifts:
    """The corrections in a table, with notes and warnings for the user."""

    corrections: dict[str, list[float]]
    """By site, the factors that multiply the TE and TM apparent resistivities."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_shifts(text: str, sites: Sequence[Site]) -> Shifts:
    """Read a table with a row for each site, or for each site and mode. A blank changes nothing."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"The table is over {MAX_CHARACTERS / 1e6:g} MB. Shorten it.")
    text += "\n"  # A typed table often has no last line end.
    header = find_header(text, _column_names, _has_factors)
    header = header or find_header(text, _column_names, lambda names: "site" in names)
    if header is None:
        raise InputError(f"There is no heading with a column site, and one of factors. {_WHICH}")
    # Sites that have x and y but no latitude are in the strike frame, where xy is TE.
    is_rotated = all(site.y_m is not None and not is_located(site) for site in sites)
    headings = _factor_headings(header, is_rotated)
    notes: list[str] = []
    cells = read_cells(text, header, {"site", "mode"}, notes)
    factors = _corrections(cells, headings, is_rotated)
    found, unmatched = _by_site(cells, factors, [site.name for site in sites])
    unknown = f"The survey has no site called {listing(unmatched, 5)}."
    if not found and unmatched:
        known = listing((site.name for site in sites), 3)
        raise InputError(f"{unknown} Name the sites as the survey does: {known}.")
    if not found:
        raise InputError("The table has no factors. Fill them in.")

    warnings = [unknown] if unmatched else []
    for mode, own in zip(_MODES, np.array(list(found.values())).T, strict=True):
        if np.isnan(own).all():
            warnings.append(f"The table has no {mode} factors, so {mode} is not corrected.")
        elif blank := listing(np.array(list(found))[np.isnan(own)]):
            notes.append(f"{mode} is blank, and not corrected, at {blank}.")
    if others := listing(site.name for site in sites if site.name not in found):
        warnings.append(f"The table has no factor for {others}.")
    corrections = {name: np.nan_to_num(pair, nan=1).tolist() for name, pair in found.items()}
    return Shifts(corrections, (_as_read(headings, len(found)), *notes), tuple(warnings))


def write_shifts(corrections: Mapping[str, Sequence[float]]) -> str:
    """Return the text that `read_shifts` reads back; none if there are no corrections."""
    text = io.StringIO()
    rows = [(name, *(f"{factor:.12g}" for factor in pair)) for name, pair in corrections.items()]
    if rows:
        heading = ("site", "TE correction", "TM correction")
        csv.writer(text, lineterminator="\n").writerows([heading, *rows])
    return text.getvalue()


def _column_names(headings: Sequence[str]) -> tuple[str, ...]:
    """Name the columns site, mode, TE, TM and both. Of two for one mode, the clearer is used."""
    factors = [factor_heading(heading) for heading in headings]
    clear = {factor.mode for factor in factors if factor and factor.sense}
    sites = [heading for heading in headings if is_site(heading)]
    sites = [heading for heading in sites if simplify(heading) not in ("id", "name")] or sites
    names = []
    for heading, factor in zip(headings, factors, strict=True):
        if heading in sites:
            names.append("site")
        elif simplify(heading) in ("mode", "component", "polarisation", "polarization"):
            names.append("mode")
        elif factor is None or (factor.mode == "both" and clear >= set(_MODES)):
            names.append("")
        else:
            names.append(factor.mode if factor.sense or factor.mode not in clear else "")
    return tuple(names)


def _has_factors(names: set[str]) -> bool:
    return "site" in names and not names.isdisjoint((*_MODES, "both"))


def _factor_headings(header: Header, is_rotated: bool) -> dict[str, FactorHeading]:
    """Return the headings of the factors by mode, or refuse any that could be misread."""
    named = zip(header.names, map(factor_heading, header.headings), strict=True)
    headings = {name: factor for name, factor in named if factor and name == factor.mode}
    line = f"Line {header.line}"
    if not headings:
        others = listing(quoted(one) for one in header.headings if one and not is_site(one))
        raise InputError(
            f"{line}: no column holds factors on apparent resistivity"
            f"{f', among {others}' if others else ''}. {_WHICH}"
        )
    if len(headings) > 1 and ("both" in headings or "mode" in header.names):
        both = listing(quoted(heading.text) for heading in headings.values())
        raise InputError(f"{line}: {both} may give factors for the same mode. Remove one of them.")
    for heading in headings.values():
        if heading.sense is None:
            raise InputError(
                f"{line}: the heading {quoted(heading.text)} does not say whether these are the "
                f"shifts that the data have or the corrections to apply. {_WHICH}"
            )
        if heading.names_axes and not is_rotated:
            raise _in_unknown_axes(f"{line}: the heading {quoted(heading.text)}")
    return headings


def _in_unknown_axes(subject: str) -> InputError:
    return InputError(
        f"{subject} may refer to the axes of the files, but the factors are applied after rotation "
        "to the strike. Write TE for the curve whose electric field is along strike, and TM for "
        "the other."
    )


def _corrections(
    cells: Cells, headings: Mapping[str, FactorHeading], is_rotated: bool
) -> FloatArray:
    """Return the factors to multiply by, as [row][TE, TM], with NaN for none."""
    factors = np.full((len(cells.lines), len(_MODES)), np.nan)
    for name, heading in headings.items():
        values = cells.numbers(name)
        if base := heading.log_base:
            values = base ** np.clip(values, -99, 99)
        cells.refuse(
            values <= 0,
            name,
            "A factor is above zero, and 1 changes nothing. If these are logarithms, put log10 in "
            "the heading.",
        )
        beyond = (values > _MAX_FACTOR) | (values < 1 / _MAX_FACTOR)
        cells.refuse(beyond, name, "That is no static shift. Correct it, or leave the cell empty.")
        values = 1 / values if heading.sense == "shift" else values
        rounded = np.array([float(f"{value:.9g}") for value in values])
        factors[:, [name in (mode, "both") for mode in _MODES]] = rounded[:, None]
    if "mode" in cells.columns:
        words = [simplify(cell) for cell in cells.text("mode")]
        modes = np.array([MODE_WORDS.get(word, word) for word in words])
        cells.refuse(~np.isin(modes, (*_MODES, "both")), "mode", "Write TE, TM or both.")
        for line, word in zip(cells.lines, words, strict=True):
            if word in ("xy", "yx") and not is_rotated:
                raise _in_unknown_axes(f"Line {line}: the mode {word}")
        factors[np.column_stack([modes == "TM", modes == "TE"])] = np.nan
    return factors


def _by_site(
    cells: Cells, factors: FloatArray, names: Sequence[str]
) -> tuple[dict[str, FloatArray], list[str]]:
    """Return the factors of each of these sites that has any, and the names that are not theirs."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(_normalised(name), []).append(name)
    found: dict[str, FloatArray] = {}
    unmatched = []
    for line, given, pair in zip(cells.lines, cells.text("site"), factors, strict=True):
        if np.isnan(pair).all():
            continue
        if not given:
            raise InputError(f"Line {line} has a factor but no site. Name the site in every row.")
        matches = [given] if given in names else alike.get(_normalised(given), [])
        if len(matches) > 1:
            raise InputError(
                f"Line {line}: {quoted(given)} may be any of {listing(matches)}. Write it exactly."
            )
        if not matches:
            unmatched.append(given[:40])
            continue
        earlier = found.get(matches[0], pair)
        if (np.abs(earlier - pair) > 0).any():
            raise InputError(f"Line {line} gives {matches[0]} a second factor. Keep one of them.")
        found[matches[0]] = np.fmax(earlier, pair)
    return found, unmatched


def _normalised(name: str) -> str:
    """Drop letter case and leading zeros, since a spreadsheet writes site 007 as 7."""
    return re.sub(r"^0+(?=\d+$)", "", name.casefold())


def _as_read(headings: Mapping[str, FactorHeading], sites: int) -> str:
    done = {"shift": "divided", "correction": "multiplied"}
    steps = (
        f"{done[heading.sense or 'shift']} by {'the antilogarithm of ' if heading.log_base else ''}"
        f"{quoted(heading.text)}"
        for heading in headings.values()
    )
    return f"The apparent resistivities of {count(sites, 'site')} are {listing(steps)}."
