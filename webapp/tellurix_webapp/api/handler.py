"""The base handler of the HTTP API, and its errors."""

import asyncio
import json
import mimetypes
from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any, TypeVar

from tornado import web

from tellurix_db.access.actors import Forbidden, SignedOut, TooOften
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import NotFound, Unavailable
from tellurix_engine.errors import InputError
from tellurix_engine.io.airborne.settings import Unanswered
from tellurix_engine.settings import refuse_unknown
from tellurix_webapp.access.caller import caller_of
from tellurix_webapp.wording import labelled

Answer = TypeVar("Answer")

_STATUSES = {SignedOut: 401, Forbidden: 403, NotFound: 404, TooOften: 429, Unavailable: 503}


class Refusal(web.HTTPError):
    def __init__(self, status: int, message: str, **more: Any) -> None:
        super().__init__(status)
        self.message, self.more = message, more

    @classmethod
    def of(cls, error: InputError | Unavailable) -> "Refusal":
        status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 400)
        if isinstance(error, Unanswered):
            return cls(status, str(error), questions=error.questions)
        return cls(status, str(error))


class Handler(web.RequestHandler):
    @property
    def catalogue(self) -> Catalogue:
        """The catalogue, with the caller's rights."""
        return caller_of(self.request).catalogue

    async def ask(self, work: Callable[[], Answer]) -> Answer:
        """Run `work` in a thread, and turn its errors into HTTP refusals."""
        try:
            return await asyncio.to_thread(work)
        except (InputError, Unavailable) as error:
            raise Refusal.of(error) from None

    def answer(self, content: Any, status: int = 200) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "application/json")
        self.finish(json.dumps(content, default=_plain))

    def download(self, name: str, content: bytes, notes: Sequence[str] = ()) -> None:
        """Send a file. `name` is not escaped, so it must hold no user's text."""
        self.set_header("Content-Type", mimetypes.guess_type(name)[0] or "application/octet-stream")
        self.set_header("Content-Disposition", f'attachment; filename="{name}"')
        if notes:
            self.set_header("Tellurix-Notes", json.dumps([*dict.fromkeys(notes)][:10]))
        self.finish(content)

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        message = error.message if isinstance(error, Refusal) else f"{self._reason}."
        if "Tellurix-Page" in self.request.headers:  # A page shows labels, and no keys.
            message = labelled(message)
        if status_code == 401:
            self.set_header("WWW-Authenticate", "Bearer")
        more = error.more if isinstance(error, Refusal) else {}
        self.answer({"error": message, **more}, status_code)

    def expect(self, *names: str) -> None:
        """Refuse any other parameter in the query, and one that is given twice."""
        given = self.request.query_arguments
        if given and not names:
            raise Refusal(400, f"This route takes no parameter, such as {next(iter(given))!r:.60}.")
        try:
            refuse_unknown(given, names, "parameter")
        except InputError as error:
            raise Refusal.of(error) from None
        if twice := [name for name, values in given.items() if len(values) > 1]:
            raise Refusal(400, f"{twice[0]} is given more than once. Give one value.")

    def whole(self, name: str) -> int | None:
        word = self.get_query_argument(name, "")
        if word and not (word.isdecimal() and len(word) < 19):
            raise Refusal(400, f"{name} must be a whole number.")
        return int(word) if word else None


def getter(read: Callable[[Catalogue, int], Any]) -> type[Handler]:
    """Return a handler that answers GET with what `read` finds for the id in the address."""

    class Getter(Handler):
        async def get(self, id: str) -> None:
            self.answer(await self.ask(lambda: read(self.catalogue, int(id))))

    return Getter


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else asdict(value)
