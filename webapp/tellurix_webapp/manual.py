"""The routes that serve the manual's site."""

from pathlib import Path
from typing import Any

from tornado.web import RedirectHandler, StaticFileHandler

from tellurix_webapp.markup import html

SITE = Path(__file__).with_name("site")
"""`make docs` writes it, and so does the building of a wheel."""


def routes(prefix: str) -> list[tuple[Any, ...]]:
    return [
        ("/manual", RedirectHandler, {"url": f"{prefix}/manual/"}),
        ("/manual/(.*)", _Site, {"home": f"{prefix}/"}),
    ]


class _Site(StaticFileHandler):
    def initialize(self, home: str) -> None:  # type: ignore[override]
        super().initialize(str(SITE), "index.html")
        self._home = home

    def compute_etag(self) -> None:
        """Do without: Tornado never hashes a file again, so a rebuilt page would seem unchanged."""

    def set_extra_headers(self, path: str) -> None:
        self.set_header("Cache-Control", "no-cache")

    def write_error(self, status_code: int, **details: Any) -> None:
        problem = "The manual has no page at this address."
        if not SITE.is_dir():
            problem = "The manual has not been built. Run `make docs` in Tellurix's folder."
        self.finish(html("door.refused", self._home, problem))
