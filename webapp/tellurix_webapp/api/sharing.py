"""The routes of reports and of projects' archives."""

import asyncio
import re
import tempfile
import unicodedata
from dataclasses import asdict
from typing import IO

from tornado import iostream, web

from tellurix_db.archive import MAX_ARCHIVE_BYTES, export_project, import_project
from tellurix_db.runs.reports import run_report
from tellurix_webapp.api.handler import Handler, Refusal
from tellurix_webapp.wording import labelled

_CHUNK_BYTES = 2**20
_NO_SCRIPT = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NO_ROOM = "The server has no room for the archive in its temporary folder. Tell its admin."
_drawing = asyncio.Lock()
"""Reports are drawn one at a time, so that many of them cannot crowd out the pages."""


class _Report(Handler):
    async def get(self, id: str) -> None:
        async with _drawing:
            page = await self.ask(lambda: run_report(self.catalogue, int(id), labelled))
        self.set_header("Content-Security-Policy", _NO_SCRIPT)
        self.set_header("Content-Disposition", f'inline; filename="tellurix-run-{int(id)}.html"')
        self.finish(page)


class _Export(Handler):
    async def get(self, id: str) -> None:
        with tempfile.TemporaryFile() as file:
            try:
                contents = await self.ask(
                    lambda: export_project(self.catalogue.database, int(id), file)
                )
            except OSError:
                raise Refusal(507, _NO_ROOM) from None
            letters = unicodedata.normalize("NFKD", contents.project).encode("ascii", "ignore")
            name = b"-".join([b"tellurix", *re.findall(rb"\w+", letters)]).decode()[:80]
            self.set_header("Content-Type", "application/zip")
            self.set_header("Content-Disposition", f'attachment; filename="{name}.zip"')
            self.set_header("Content-Length", file.tell())
            file.seek(0)
            try:
                while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
                    self.write(chunk)
                    await self.flush()
            except iostream.StreamClosedError:  # The download was broken off.
                return


@web.stream_request_body
class _Import(Handler):
    """Takes the zip itself as the body, and keeps it on disk while it is checked."""

    _file: IO[bytes] | None = None

    def prepare(self) -> None:
        if (actor := self.catalogue.actor) and actor.is_visitor:
            raise Refusal(403, "This demo does not import archives. Use a server of your own.")
        if self.request.method != "POST":
            raise Refusal(405, "Send the archive with POST.")
        if self.request.headers.get("Content-Type") != "application/zip":
            raise Refusal(415, "Send the archive as the body, with Content-Type: application/zip.")
        length = self.request.headers.get("Content-Length", "0")
        if not length.isdecimal() or len(length) > 18 or int(length) > MAX_ARCHIVE_BYTES:
            limit = f"{MAX_ARCHIVE_BYTES / 1e9:g} GB"
            raise Refusal(413, f"An archive can be {limit}. Move more with `tellurix backup`.")
        self.request.connection.set_max_body_size(MAX_ARCHIVE_BYTES)  # type: ignore[union-attr]
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115

    def data_received(self, chunk: bytes) -> None:
        try:
            if self._file and self._file.write(chunk) < len(chunk):
                raise OSError
        except OSError:
            self._file = None

    async def post(self) -> None:
        if (file := self._file) is None:
            raise Refusal(507, _NO_ROOM)
        self._file = None
        with file:
            self.expect("name", "file")
            name, file_name = (self.get_query_argument(key, "") for key in ("name", "file"))
            contents = await self.ask(
                lambda: import_project(
                    self.catalogue.database, file, file_name[:200] or "The archive", name
                )
            )
        self.answer(asdict(contents) | {"holds": str(contents)}, 201)

    def on_connection_close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
        super().on_connection_close()


ROUTES: dict[str, type[Handler]] = {
    r"/api/runs/([0-9]{1,18})/report\.html": _Report,
    r"/api/projects/([0-9]{1,18})/archive\.zip": _Export,
    r"/api/archives": _Import,
}
