"""Parse numbers with decimal commas, Fortran exponents, or no space between them."""

import math
import re

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import MISSING_ABOVE
from tellurix_engine.io.syntax.text import quoted

DECIMAL_COMMAS = "Commas in numbers were read as decimal points."
D_EXPONENTS = "Fortran D exponents were read as E."
_WERE_SPLIT = "Numbers that ran together were split."

_SPELLINGS = str.maketrans("dD\u2212\u2013－＋．_", "ee---+.?")  # `float` would read 1_0 as 10.
_D_EXPONENT = re.compile(r"[\d.][dD][-+]?\d")
_RUN_TOGETHER = re.compile(r"(?<=[\d.])(?=[-+])|(?<=[eEdD][-+]\d\d)(?=\d\.)")
# Fortran drops the E to make room for an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([-+]?\d?\.\d{4,30})([-+][123]\d\d)")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_WINDOWS_NAN = re.compile(r"[-+]?(1\.#(IND|INF|QNAN)\d*|nan\(\w*\))", re.IGNORECASE)


def plain_number(text: str) -> str:
    """Respell Fortran's D exponent and the typographic minus so that `float` reads them."""
    return text.translate(_SPELLINGS)


def number(text: str) -> float:
    """Return the one number in `text`, with either decimal mark; NaN if it is anything else."""
    try:
        return float(plain_number(text).replace(",", "."))
    except ValueError:
        return math.nan


def note_exponents(text: str, notes: list[str]) -> None:
    """Add a note if these numbers have D exponents."""
    if ("D" in text or "d" in text) and _D_EXPONENT.search(text):
        add_note(notes, D_EXPONENTS)


def add_note(notes: list[str], note: str) -> None:
    if note not in notes:
        notes.append(note)


def read_numbers(text: str, first_line: int, notes: list[str], within: str = "") -> FloatArray:
    """Return every number in `text`, which begins at `first_line` of its file.

    Spaces, line ends, semicolons and commas separate numbers; but in a text with no decimal
    point, a comma between digits stands for one. Numbers that ran together are split. Asterisks,
    Fortran's mark for a number too wide for its field, give NaN. Each kind of repair is added to
    `notes` once. Any other word raises an `InputError`, in which `within` follows the line.
    """
    if "_" not in text:
        try:
            return np.array(text.split(), dtype=np.float64)
        except ValueError:
            pass
    decimal_commas = _has_decimal_commas(text)
    if decimal_commas:
        add_note(notes, DECIMAL_COMMAS)
        text = re.sub(r",(?=\d)", ".", text)
    note_exponents(text, notes)
    values: list[float] = []
    for line, words in enumerate(text.replace(",", " ").replace(";", " ").split("\n"), first_line):
        for word in words.split():
            try:
                values += _repaired(word, notes)
            except ValueError:
                raise InputError(
                    f"Line {line}{within}: {quoted(word)} is not a number. Correct it, or export "
                    "the file again."
                ) from None
    return np.array(values, dtype=np.float64)


def read_measurements(text: str, first_line: int, notes: list[str], within: str = "") -> FloatArray:
    """As `read_numbers`, with NaN for a mark such as 1e32, which a change of unit would hide."""
    values = read_numbers(text, first_line, notes, within)
    values[~(np.abs(values) < MISSING_ABOVE)] = np.nan
    return values


def split_words(text: str, notes: list[str]) -> list[str]:
    """Split a line of words and numbers at its spaces, and between numbers that ran together."""
    words = []
    for word in text.split():
        pieces = _RUN_TOGETHER.split(word)
        # Without a decimal mark it may be a name or a date, such as 12-3.
        if len(pieces) > 1 and "." in word and not any(math.isnan(number(p)) for p in pieces):
            add_note(notes, _WERE_SPLIT)
            words += pieces
        else:
            words.append(word)
    return words


def _has_decimal_commas(text: str) -> bool:
    """Whether commas mark decimals. In "1,2,3" they cannot: no number has two."""
    return "." not in text and bool(_DECIMAL_COMMA.search(text)) and not re.search(r",\d+,\d", text)


def _repaired(word: str, notes: list[str]) -> list[float]:
    plain = plain_number(word)
    try:
        return [float(plain)]
    except ValueError:
        pass
    if not word.strip("*") or _WINDOWS_NAN.fullmatch(word):
        return [math.nan]
    if found := _BARE_EXPONENT.fullmatch(plain):
        return [float(f"{found[1]}e{found[2]}")]
    values = [float(piece) for piece in _RUN_TOGETHER.split(plain)]
    add_note(notes, _WERE_SPLIT)
    return values
