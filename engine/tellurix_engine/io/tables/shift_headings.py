"""What the headings of a table of static shifts say of its columns.

Taking a shift for its correction doubles the error, so a heading must say which it is.
"""

import math
import re
from dataclasses import dataclass
from typing import Literal

from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.cells import simplify
from tellurix_engine.io.syntax.text import quoted

Sense = Literal["shift", "correction"]
MODE_WORDS = {"te": "TE", "xy": "TE", "tm": "TM", "yx": "TM"}
_SITE = re.compile(r"(mt)?(site|station|stn|sounding)(name|id|no|number|code)?|name|id")
_SHIFTS = {"shift", "shifts"}
_DIVIDING = {"divide", "divisor"}
_CORRECTING = {"correction", "corrections", "corr", "multiply", "apply"}
_SENSES = _SHIFTS | _DIVIDING | _CORRECTING
_FACTORS = {"factor", "factors", "multiplier", "ratio", "scale", "ss", "static", "applied"}
_LOGS = {"log10": 10.0, "lg": 10.0, "decades": 10.0, "ln": math.e}
_FILLERS = {
    "tdem",
    "tem",
    "mt",
    "derived",
    "s",
    "mode",
    "modes",
    "both",
    "and",
    "of",
    "on",
    "in",
    "to",
}
_FILLERS |= {"by", "from", "the", "rho", "rhoa", "ρ", "ρa", "app", "apparent", "resistivity"}
_KNOWN = {*MODE_WORDS, *_SENSES, *_FACTORS, *_LOGS, *_FILLERS, "log"}
_WORD = "|".join(sorted(_KNOWN, key=len, reverse=True))
_RATIOS: dict[str, Sense] = {r"mt\W*/.*td?em": "shift", r"td?em\W*/.*mt": "correction"}


@dataclass(frozen=True)
class FactorHeading:
    """A column of factors on apparent resistivity."""

    text: str
    words: tuple[str, ...]

    @property
    def mode(self) -> str:
        """TE, TM or both."""
        modes = {MODE_WORDS[word] for word in self.words if word in MODE_WORDS}
        return modes.pop() if len(modes) == 1 else "both"

    @property
    def names_axes(self) -> bool:
        """Whether it names its mode as xy or yx only."""
        return self.mode != "both" and not {"te", "tm"} & set(self.words)

    @property
    def sense(self) -> Sense | None:
        """Whether these are the shifts that the data have, or the corrections; `None` if unsaid."""
        text, words = self.text.lower(), set(self.words)
        said: Sense | None = None
        if words & _DIVIDING:
            said = "shift"
        elif words & _CORRECTING:  # Even beside "shift", as in "static shift correction".
            said = "correction"
        # The setting `static_shift` holds corrections, though a static shift is their reciprocal.
        elif words & _SHIFTS and "applied" not in words and "static_shift" not in text:
            said = "shift"
        ratio = next((sense for form, sense in _RATIOS.items() if re.search(form, text)), None)
        return None if said and ratio and said != ratio else said or ratio

    @property
    def log_base(self) -> float | None:
        if base := next((_LOGS[word] for word in self.words if word in _LOGS), None):
            return base
        if "log" in self.words:
            raise InputError(
                f"The heading {quoted(self.text)} does not say which logarithm it is. Write log10 "
                "or ln."
            )
        return None


def is_site(heading: str) -> bool:
    return bool(_SITE.fullmatch(simplify(heading)))


def factor_heading(heading: str) -> FactorHeading | None:
    """Return a heading of factors. One with any other word, such as error, Z or %, is not one."""
    parts = [simplify(part) for part in re.split(r"[\W_]+", heading)]
    if "%" in heading or not all(map(_is_known, parts)):
        return None
    # Words may be run together, as in TEShift.
    found = FactorHeading(heading, tuple(w for part in parts for w in re.findall(_WORD, part)))
    return found if found.sense or {*MODE_WORDS, *_SENSES, *_FACTORS} & set(found.words) else None


def _is_known(letters: str) -> bool:
    return "".join(re.findall(_WORD, letters)) == letters
