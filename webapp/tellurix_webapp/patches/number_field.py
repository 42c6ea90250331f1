"""Panel's number field shows a blank as NaN."""

from typing import Any

import panel as pn


class NumberField(pn.widgets.FloatInput):  # type: ignore[misc]
    """A number that may be blank."""

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        is_blank = "value" in params and params["value"] is None
        properties: dict[str, Any] = super()._process_param_change(params)
        return properties | {"value": None} if is_blank else properties
