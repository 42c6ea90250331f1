"""The web server: the pages in their frame, the assets, the manual and the API."""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.models import CustomJS
from panel.io.server import Server, get_server
from panel.viewable import Viewable
from tornado.web import StaticFileHandler
from tornado.websocket import WebSocketClosedError

from tellurix_engine.discovery import defined_in
from tellurix_webapp import manual
from tellurix_webapp.access.caller import present_caller
from tellurix_webapp.access.gate import Gate
from tellurix_webapp.api import core as api
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.navigation import manual_link, related
from tellurix_webapp.pages import home
from tellurix_webapp.pages.appraise import page as appraise
from tellurix_webapp.pages.catalogue import page as catalogue
from tellurix_webapp.pages.data import page as data
from tellurix_webapp.pages.invert import page as invert
from tellurix_webapp.pages.run import page as run
from tellurix_webapp.pages.sounding import page as sounding
from tellurix_webapp.patches.late_session import use_local_styles
from tellurix_webapp.patches.ordering import keep_messages_in_order
from tellurix_webapp.visit import ASSETS, Services, Visit, reporting

Page = Callable[[Visit], Viewable]

PAGES: dict[str, tuple[str, Page]] = {
    "Home": ("", home.page),
    "Data": ("data", data.page),
    "Sounding": ("sounding", sounding.page),
    "Invert": ("invert", invert.page),
    "Run": ("run", run.page),
    "Appraise": ("appraise", appraise.page),
    "Catalogue": ("catalogue", catalogue.page),
}
_FRAME = (Path(__file__).with_name("templates") / "page.html").read_text(encoding="utf-8")
_CACHE_S = 300
"""Left to guess, a browser keeps old styles for days after an upgrade."""


def every_page() -> dict[str, tuple[str, Page]]:
    """Return each page's path and builder by title: `PAGES`, and each module's `OFF_THE_BAR`."""
    pages = dict(PAGES)
    for more in defined_in("tellurix_webapp.pages", "OFF_THE_BAR"):
        pages |= more
    return pages


def create_server(services: Services, gate: Gate, address: str, port: int) -> Server:
    """Bind the server, not yet started, on the running event loop. Port 0 takes any free one."""
    asyncio.get_running_loop().set_exception_handler(_unless_tab_closed)
    logging.getLogger("tornado.application").addFilter(is_worth_logging)
    keep_messages_in_order()
    pn.config.css_files = ["assets/parts.css"]
    pages = every_page()
    server = get_server(
        {f"/{path}": _framed(services, title, *pages[title]) for title, (path, _) in pages.items()},
        address=address,
        port=port,
        location=False,
        extra_patterns=[
            ("/assets/(.*)", _Assets, {"path": str(ASSETS)}),
            *manual.routes(gate.prefix),
            *api.routes(),
        ],
        ico_path=str(ASSETS / "icon.svg"),
        **gate.server_options(),
    )
    gate.install(server)
    return server


class _Assets(StaticFileHandler):
    async def get(self, path: str, include_body: bool = True) -> None:
        """Serve `styles/*.css` as one sheet, since every part of a page links to each sheet."""
        if path != "parts.css":
            await super().get(path, include_body)
            return
        self.set_header("Content-Type", "text/css; charset=utf-8")
        self.set_header("Cache-Control", f"max-age={_CACHE_S}")
        self.write(b"".join(map(Path.read_bytes, sorted(ASSETS.glob("styles/*.css")))))

    def compute_etag(self) -> None:
        """Do without: Tornado's needs one file, and a file's date serves as well."""

    def get_cache_time(self, path: str, modified: datetime | None, mime_type: str) -> int:
        return _CACHE_S


def _unless_tab_closed(loop: asyncio.AbstractEventLoop, trouble: dict[str, Any]) -> None:
    """Report a failed task, unless it was only an update for a page that has been left."""
    if not isinstance(trouble.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(trouble)


def is_worth_logging(record: logging.LogRecord) -> bool:
    """Leave out an answer that was cut off because its page was left or the server is stopping."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, asyncio.CancelledError | WebSocketClosedError)


def _framed(services: Services, title: str, path: str, page: Page) -> Callable[[], pn.Template]:
    def build() -> pn.Template:
        caller = present_caller()
        own = replace(services, catalogue=caller.catalogue, quotas=caller.quotas)
        visit = Visit(own, pn.state.session_args)
        problem = text()
        body = column(problem, visit.address)
        with reporting(problem):
            body.append(page(visit))
        if problem.object:
            body.append(text("empty", "", "Open the catalogue", "catalogue"))
        if document := pn.state.curdoc:
            use_local_styles(document)
            # Leaving a page closes its connection too, which should not flash a warning.
            show = "setTimeout(() => { document.getElementById('offline').hidden = false }, 2000)"
            document.js_on_event("connection_lost", CustomJS(code=show))
        frame = pn.Template(_FRAME)
        frame.add_panel("main", body)
        frame.add_variable("page_title", title)
        near = related(visit, path)
        links = [(name, near.get(other, other or "./")) for name, (other, _) in PAGES.items()]
        frame.add_variable("links", links)
        frame.add_variable("manual", manual_link(visit, path))
        frame.add_variable("actor", caller.catalogue.actor)
        return frame

    return build
