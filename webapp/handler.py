"""What every route of the HTTP API has in common."""

import asyncio
import json
from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar

from tornado import web

from db.catalogue import Catalogue
from db.errors import NotFound, Unavailable
from engine.errors import InputError

Answer = TypeVar("Answer")


class Refusal(web.HTTPError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(status)
        self.message = message


class Handler(web.RequestHandler):
    def initialize(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue

    def set_default_headers(self) -> None:
        self.set_header("X-Content-Type-Options", "nosniff")

    async def ask(self, work: Callable[[], Answer]) -> Answer:
        """Do work off the event loop, so that pages go on answering."""
        try:
            return await asyncio.to_thread(work)
        except (InputError, Unavailable) as error:
            status = 404 if isinstance(error, NotFound) else 400
            raise Refusal(503 if isinstance(error, Unavailable) else status, str(error)) from None

    def answer(self, content: Any, status: int = 200) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "application/json")
        self.finish(json.dumps(content, default=datetime.isoformat))

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        message = error.message if isinstance(error, Refusal) else f"{self._reason}."
        self.answer({"error": message}, status_code)

    def whole(self, name: str) -> int | None:
        word = self.get_query_argument(name, "")
        if word and not (word.isdecimal() and len(word) < 19):
            raise Refusal(400, f"{name} must be a whole number.")
        return int(word) if word else None
