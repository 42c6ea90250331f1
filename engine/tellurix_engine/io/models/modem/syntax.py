"""What ModEM's model files share: the line of sizes, the scales of values, and our own comment."""

import json
import math
import re
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.endings import cut_short

_MARK = "# Tellurix: "
_GAP = r"[ \t,;]{1,40}"
_HEADER = re.compile(
    rf"^[ \t]{{0,40}}((?:\d{{1,5}}{_GAP}){{1,3}}\d{{1,5}})"
    rf"((?:{_GAP}(?:VALUES|MAP|LOGE|LOG10|LINEAR)\b.*)?)[ \t,;]*$",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(r"#.*")


@dataclass(frozen=True)
class Header:
    """The line of sizes, and the text below it without comments."""

    line: int
    sizes: list[int]
    words: list[str]
    body: str

    @property
    def scale(self) -> str:
        return next((word for word in self.words if word in ("LOGE", "LOG10")), "LINEAR")


def find_sizes(text: str) -> re.Match[str] | None:
    """Find the line of sizes, which only titles may come before."""
    found = _HEADER.search(text[:5000])
    if not found or re.search(
        r"^\s*[-+]?[\d.]+([\s,;]+[-+]?[\d.]|\s*$)", text[: found.start()], re.M
    ):
        return None
    sizes = [int(word) for word in re.findall(r"\d+", found[1])]
    if found[2]:
        return found
    # With no keyword, a table's first row looks the same; but its other rows are just as long.
    rows = text[found.end() : found.end() + 5000].strip().split("\n")[:4]
    is_table = all(len(re.split(r"[\s,;]+", row.strip())) == len(sizes) for row in rows)
    return None if is_table or len(sizes) == 3 or 0 in sizes[:3] else found


def read_header(text: str) -> Header:
    found = find_sizes(text)
    assert found is not None
    sizes = [int(word) for word in re.findall(r"\d+", found[1])]
    line = text.count("\n", 0, found.start()) + 1
    if not math.prod(sizes[:3]):
        raise InputError(f"Line {line} gives {by(sizes[:3])} cells. Give at least one each way.")
    words = re.findall(r"\w+", found[2].upper())
    return Header(line, sizes, words, _COMMENT.sub("", text[found.end() :]))


def by(sizes: list[int]) -> str:
    return " × ".join(map(str, sizes))


def check_count(numbers: FloatArray, needed: int, extra: tuple[int, ...], sizes: list[int]) -> None:
    """Refuse numbers that are fewer than needed, or more by any count but those in `extra`."""
    if len(numbers) - needed not in extra:
        found = (
            f"A mesh of {by(sizes)} cells needs {needed:,} numbers after its header, but there "
            f"are {len(numbers):,}"
        )
        if len(numbers) < needed:
            raise cut_short(found, "correct the header")
        raise InputError(f"{found}. Correct the sizes in the header, or copy the file again.")


def resistivities(values: FloatArray, scale: str) -> FloatArray:
    if (bad := np.flatnonzero(~(np.isfinite(values) & ((values > 0) | (scale != "LINEAR"))))).size:
        raise InputError(
            f"Resistivity number {bad[0] + 1:,} is {values[bad[0]]:g}. Give Ωm above zero, or end "
            "the header with LOGE or LOG10 if the values are logarithms."
        )
    if scale == "LINEAR":
        return values
    return np.asarray(np.exp(np.clip(values * (1 if scale == "LOGE" else np.log(10)), -99, 99)))


def scaled(name: str, values: FloatArray, air_ohm_m: float) -> tuple[str, FloatArray]:
    """Return the scale and the numbers of a field: ln of a resistivity, any other as it is."""
    if name.endswith("_ohm_m"):
        return "LOGE", np.log(np.nan_to_num(values, nan=air_ohm_m))
    return "LINEAR", np.where(np.isfinite(values), values, 0.0)


def row(values: FloatArray) -> str:
    return " ".join([f"{value:19.12E}" for value in values.tolist()])


def our_comment(content: Json) -> str:
    """Return a line that ModEM does not read, with what its format has no place for."""
    return _MARK + json.dumps(content)


def read_our_comment(text: str) -> Json:
    if _MARK not in text:
        return {}
    try:
        return dict(json.JSONDecoder().raw_decode(text.rpartition(_MARK)[2])[0])
    except (TypeError, ValueError, RecursionError):
        raise damaged_comment() from None


def damaged_comment() -> InputError:
    return InputError(f"The line that begins {_MARK}is damaged. Remove it.")
