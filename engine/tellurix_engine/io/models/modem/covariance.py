"""ModEM's covariance file: a mask for each cell, and exceptions to the smoothing between masks.

Sixteen lines of free text come first. Then come the sizes, the smoothing along x and along y for
each layer, that along z, the number of passes, and the exceptions. Each block of masks has its
first and last layer, and is a map: rows from north to south, each from west to east.
"""

import re
from itertools import groupby

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.earth.domains import AIR, ROCK, Domains
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import cut_short
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import MAX_DOMAIN, is_whole
from tellurix_engine.io.syntax.numbers import read_numbers

_SMOOTHING = 0.3
"""ModEM's default. An exception is a factor on the usual smoothing here, and replaces it there."""
_MOST_SMOOTHING = 0.99
_TITLE_LINES = 16
_TITLE = (
    "Model covariance for ModEM, written by Tellurix. ModEM skips these 16 lines.",
    "Mask 0 is air and mask 9 is sea. Cells of either keep their resistivity.",
    "The smoothing is ModEM's default, not that of an inversion by Tellurix.",
    "",
    "Below, in order:",
    "  the numbers of cells along x, y and z",
    "  the smoothing along x, for each layer",
    "  the smoothing along y, for each layer",
    "  the smoothing along z",
    "  the number of passes",
    "  the number of exceptions, then for each two masks and their smoothing",
    "  blocks of masks, each after its first and last layer, with north at the top",
)
_GAP = r"[ \t,;]{1,40}"
_SIZE = r"([1-9]\d{0,4})"
_FRACTION = r"[.01][.,\d\s]|\d[.,]\d{0,20}[ED]-"
_SIZES = re.compile(
    rf"^[ \t]{{0,40}}{_SIZE}{_GAP}{_SIZE}{_GAP}{_SIZE}[ \t,;]*$(?=\s+(?:{_FRACTION}))",
    re.IGNORECASE | re.MULTILINE,
)


def _sizes_line(text: str) -> re.Match[str] | None:
    """Find the sizes. The smoothing follows them, and a long title comes before."""
    found = _SIZES.search(text, 0, 10_000)
    if not found or text.count("\n", 0, found.start()) < _TITLE_LINES - 1:
        return None
    title = text[: found.start()]
    return None if re.search(r"^[-+\s.,;\dEeDd]*\d[ \t,;]*$", title, re.MULTILINE) else found


def recognises(name: str, text: str) -> bool:
    """Go by the name too, so that a damaged file is refused and not passed over."""
    return name.lower().endswith(".cov") or _sizes_line(text) is not None


def shape_of(text: str) -> tuple[int, ...]:
    """Return the shape of the model that the file is for; empty if it gives none."""
    found = _sizes_line(text)
    return tuple(int(size) for size in reversed(found.groups())) if found else ()


def read(text: str, notes: list[str]) -> Domains:
    found, shape = _sizes_line(text), shape_of(text)
    assert found is not None
    numbers = read_numbers(text[found.end() :], text.count("\n", 0, found.end()) + 1, notes)
    smoothing, counts, rest = np.split(numbers, np.cumsum([2 * shape[0] + 1, 2]))
    if len(counts) < 2:
        raise cut_short("It ends before the number of exceptions")
    if not (is_whole(counts, len(rest)) and ((smoothing >= 0) & (smoothing <= 1)).all()):
        raise InputError(
            f"After the sizes it needs {len(smoothing)} values of smoothing from 0 to 1, then the "
            "numbers of passes and of exceptions. Correct it, or copy it again."
        )
    rules, blocks = np.split(rest, [3 * int(counts[1])])
    number = _masks(blocks, shape)
    return Domains(number, _links(rules.reshape(-1, 3), float(smoothing.mean())))


def _links(rules: FloatArray, usual: float) -> tuple[tuple[int, int, float], ...]:
    for count, rule in enumerate(rules, 1):
        if not (is_whole(rule[:2], MAX_DOMAIN) and 0 <= rule[2] <= 1):
            raise InputError(
                f"Exception {count} is {' '.join(f'{value:g}' for value in rule)}. Give two masks "
                "and a smoothing from 0 to 1."
            )
    usual = usual or _SMOOTHING
    # Of two exceptions for one pair, ModEM takes the first and `Domains` the last.
    links = {frozenset(rule[:2]): rule for rule in reversed(rules.tolist())}
    return tuple((int(a), int(b), round(s / usual, 9)) for a, b, s in reversed(links.values()))


def _masks(blocks: FloatArray, shape: tuple[int, ...]) -> IntArray:
    nz, ny, nx = shape
    step, number = 2 + nx * ny, np.full(shape, ROCK, np.int64)
    if not len(blocks):
        raise cut_short("It has no masks")
    given = np.zeros(nz, np.bool_)
    for count, block in enumerate(np.split(blocks, range(step, len(blocks), step)), 1):
        if len(block) < step:
            raise cut_short(
                f"Block {count} of masks has {len(block):,} numbers, and not {step:,}",
                "correct the sizes",
            )
        if not (is_whole(block[:2], nz) and 1 <= block[0] <= block[1]):
            raise InputError(
                f"Block {count} of masks is for layers {block[0]:g} to {block[1]:g}. Give its "
                f"first and last layer, from 1 to {nz}, and check the number of exceptions."
            )
        if not is_whole(block[2:], MAX_DOMAIN):
            raise InputError(
                f"Block {count} has a mask that is not a whole number from 0 to {MAX_DOMAIN:,}. "
                "Correct it."
            )
        layers = slice(int(block[0]) - 1, int(block[1]))
        number[layers], given[layers] = block[2:].reshape(nx, ny)[::-1].T, True
    if not given.all():
        raise cut_short(f"Layer {given.argmin() + 1} has no masks", "add them")
    return number


def write(sheet: Sheet) -> bytes:
    model = sheet.model
    domains = model.domains or Domains(np.full(model.mesh.shape, ROCK))
    number = np.where(model.is_earth, domains.number, AIR)
    nz, ny, nx = number.shape
    lines = [f"| {line}" for line in (*_TITLE, *[""] * (_TITLE_LINES - len(_TITLE)))]
    each_layer = " ".join([f"{_SMOOTHING}"] * nz)
    lines += ["", f"{nx} {ny} {nz}", "", each_layer, each_layer, f"{_SMOOTHING}", "", "1", ""]
    links = {frozenset(link[:2]): link for link in domains.links}
    lines.append(str(len(links)))
    for a, b, factor in links.values():
        lines.append(f"{a} {b} {min(factor * _SMOOTHING, _MOST_SMOOTHING):.10f}")
    for _, alike in groupby(range(nz), key=lambda layer: number[layer].tobytes()):
        layers = list(alike)
        lines += ["", f"{layers[0] + 1} {layers[-1] + 1}"]
        lines += [" ".join(map(str, row)) for row in number[layers[0]].T[::-1].tolist()]
    return "\n".join([*lines, ""]).encode()
