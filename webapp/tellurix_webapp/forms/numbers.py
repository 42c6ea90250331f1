"""Numbers as people type them."""

import re
from typing import Any

import panel as pn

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


class NumberField(pn.widgets.FloatInput):  # type: ignore[misc]
    """A number that may be blank. Panel's own field shows a blank as NaN."""

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        is_blank = "value" in params and params["value"] is None
        properties: dict[str, Any] = super()._process_param_change(params)
        return properties | {"value": None} if is_blank else properties
