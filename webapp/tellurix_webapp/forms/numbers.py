"""Numbers as people type them."""

import re

from tellurix_engine.errors import InputError

_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(?![\d,])")


def ambiguous_in(typed: str) -> str:
    """Return any number such as 1,500, whose comma may be a decimal mark or divide a list."""
    return found[0] if (found := _THOUSANDS.search(typed)) else ""


def refuse_thousands(typed: str) -> None:
    if found := ambiguous_in(typed):
        raise InputError(
            f"The comma makes {found:.40} ambiguous. Type numbers with no thousands separator, "
            "decimals with a point, and a space after each comma of a list."
        )
