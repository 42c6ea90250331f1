"""A field for one small file, which reaches the page over its websocket."""

import base64
from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from tellurix_webapp.layout import FIELD
from tellurix_webapp.visit import ASSETS


class SmallFile(JSComponent):  # type: ignore[misc]
    """Refuses a larger file in the browser: sending one of 15 MB would close the websocket."""

    label = param.String()
    accept = param.String()
    max_bytes = param.Integer(bounds=(0, 10_000_000))
    _esm = (ASSETS / "small_file.js").read_text(encoding="utf-8")

    def __init__(
        self, label: str, max_bytes: int, take: Callable[[str, bytes], object], accept: str = ""
    ) -> None:
        """`take` gets each file's name and content."""
        super().__init__(label=label, max_bytes=max_bytes, accept=accept, **FIELD)
        self._take = take

    def _handle_msg(self, data: Any) -> None:
        self._take(str(data["name"]), base64.b64decode(data["content"]))
