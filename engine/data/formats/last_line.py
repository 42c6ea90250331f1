"""Tell whether a list of numbers with no end mark was cut off inside its last one."""

import re

from engine.data.formats.numbers import add_note
from engine.data.formats.text import quoted
from engine.errors import InputError

COPY_AGAIN = "The file seems to be cut short: copy it again."


def check_last_number(text: str, notes: list[str]) -> None:
    """Refuse an unended last line whose last number stops before the form of those above it."""
    if text[-1:].isspace():
        return
    lines = [line for line in text[-20_000:].split("\n") if line.strip()][-3:]
    *usual, final = (_shape(line.split()[-1]) for line in lines or ["0"])
    if usual and all(shape.startswith(final) and shape != final for shape in usual):
        last = text.count("\n") + 1
        raise InputError(
            f"Line {last} stops at {quoted(lines[-1].split()[-1])}. {COPY_AGAIN} If it is whole, "
            "add a line end."
        )
    add_note(notes, "The last line has no line end. Check that the file was not cut short.")


def _shape(word: str) -> str:
    return re.sub(r"\d", "0", re.sub(r"^[-+]?\d*", "", word)).replace("+", "-")
