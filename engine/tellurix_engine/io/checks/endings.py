"""Tell whether a file that has no end mark was cut short."""

import re
from collections.abc import Collection, Sequence

from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import quoted

_WORD = re.compile(r"[^\s;]+")
# Writers list the elements in this order, so a file that has the first must have the rest.
_FOLLOWED_BY = {"Zxx": ("Zxy", "Zyx", "Zyy"), "Tx": ("Ty",)}


def cut_short(evidence: str, otherwise: str = "") -> InputError:
    """Return the error for a file that ends early; `otherwise` is the remedy if it is whole."""
    remedy = f", or {otherwise} if it is whole" if otherwise else ""
    return InputError(f"{evidence}, so the file seems to be cut short. Copy it again{remedy}.")


def stops_short(word: str, others: Sequence[str]) -> bool:
    """Whether a number looks truncated: its digit pattern is a prefix of all the others'."""

    def form(number: str) -> str:
        return re.sub(r"\d", "0", re.sub(r"^[-+]?\d+", "0", number)).replace("+", "-")

    last = form(word)
    return bool(others) and all(f.startswith(last) and f != last for f in map(form, others))


def check_last_number(text: str, notes: list[str]) -> None:
    """Refuse a text that stops inside a number, going by the ends of the two lines above."""
    if not text or text[-1].isspace():
        return
    *above, last = (
        words[-1] for line in text.rsplit("\n", 3)[-3:] if (words := _WORD.findall(line))
    )
    if stops_short(last, [word for word in above if re.match(r"[-+.]*\d", word)]):
        line = text.count("\n") + 1
        raise cut_short(f"Line {line} stops at {quoted(last)}", "add a line end")
    notes.append("The last line has no line end. Check that the file was not cut short.")


def check_count(stated: float, found: int, things: str, notes: list[str]) -> None:
    """Compare a header's count with what the rest of the file holds. More than stated is read."""
    if found < stated:
        raise cut_short(
            f"The header states {stated:g} {things}, but there are {found}", "correct the count"
        )
    if found > stated:
        notes.append(f"The header states {stated:g} {things}; the {found} found were read.")


def check_elements(components: Collection[str], last: str) -> None:
    """Refuse a site whose `last` block leaves its tensor or its tipper unfinished."""
    for first, promised in _FOLLOWED_BY.items():
        missing = [component for component in promised if component not in components]
        if first in components and missing and last in (first, *promised[:-1]):
            raise cut_short(f"It ends with {last}, and there is no {missing[0]}")
