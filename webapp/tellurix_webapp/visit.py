"""One browser tab's session: its address, its catalogue, and the display of its errors."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import panel as pn
import param
from panel.custom import JSComponent

from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import NotFound, Unavailable
from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_webapp.access.quotas import Quotas
from tellurix_webapp.drafts import Drafts, compact
from tellurix_webapp.markup import html

ASSETS = Path(__file__).with_name("assets")
MAX_ADDRESS = 6000
"""Proxies commonly refuse an address above 8,000 characters."""
_DRAFT = "~"
"""In an address, this and a key stand for a mapping that is kept as a draft."""

logger = logging.getLogger("tellurix.web")


@dataclass(frozen=True)
class Services:
    """The catalogue and other services. Each tab gets a copy with its caller's rights."""

    catalogue: Catalogue
    is_compiling: Callable[[], bool] = lambda: False
    quotas: Quotas | None = None
    """The limits on a visitor of the public demo."""


def link(page: str, /, **query: Any) -> str:
    """Return a page's relative address. Empty values are left out; mappings go as JSON."""
    given = {
        name: compact(value) if isinstance(value, Mapping) else value
        for name, value in query.items()
        if value
    }
    return f"{page}?{urlencode(given)}" if given else page


def json_object(name: str, word: str) -> Json:
    """Read a value of an address as a JSON object. An empty string gives an empty one."""
    try:
        return dict(json.loads(word or "{}"))
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"The address is damaged after {name}=. Copy it again, whole.") from None


class AddressBar(JSComponent):  # type: ignore[misc]
    go_to = param.String()
    shown = param.String()
    leads = param.Dict(default={})
    """By their labels, the addresses of the links that change with what the page holds."""
    _esm = (ASSETS / "address.js").read_text(encoding="utf-8")

    def __init__(self) -> None:
        super().__init__(width=0, height=0, margin=0)
        self.may_follow: Callable[[], bool] = lambda: True

    def _handle_msg(self, label: Any) -> None:
        if label in self.leads and self.may_follow():
            self.go_to = self.leads[label]


class Visit:
    def __init__(self, services: Services, query: Mapping[str, list[bytes]]) -> None:
        self.catalogue, self.is_compiling = services.catalogue, services.is_compiling
        self.quotas = services.quotas
        self._query = {name: values[-1].decode(errors="replace") for name, values in query.items()}
        self.address = AddressBar()
        self._drafts = Drafts(self.catalogue.actor, "address")
        self._page, self._state = "", dict[str, Any](self._query)
        self._kept: dict[str, Any] = {}
        if document := pn.state.curdoc:
            vars(document)["tellurix_visit"] = self

    def word(self, name: str) -> str:
        """Return a value from the address, or an empty string."""
        return self._query.get(name, "")

    def numbers(self, name: str) -> list[int]:
        """Return the whole numbers, separated by commas, of a value from the address."""
        words = [word for word in self.word(name).split(",") if word]
        if not all(word.isdecimal() and len(word) < 19 for word in words):
            raise NotFound(f"The address has {name}={self.word(name):.40}, which is not a number.")
        return [int(word) for word in words]

    def number(self, name: str) -> int | None:
        return next(iter(self.numbers(name)), None)

    def mapping(self, name: str) -> Json:
        """Return a JSON object from the address, or an empty one."""
        if (word := self.word(name)).startswith(_DRAFT):
            return self._drafts.recall(word.removeprefix(_DRAFT))
        return json_object(name, word)

    def assume(self, **query: int) -> None:
        """Record a default that the page chose because the address gave no value."""
        self._query |= {name: str(value) for name, value in query.items()}

    def link(self, page: str, /, **query: Any) -> str:
        """Return a page's address. While that is too long, its longest mapping becomes a draft."""
        mappings = [name for name, value in query.items() if value and isinstance(value, dict)]
        mappings.sort(key=lambda name: len(compact(query[name])))
        while len(address := link(page, **query)) > MAX_ADDRESS and mappings:
            name = mappings.pop()
            query[name] = _DRAFT + self._drafts.store(query[name])
        return address

    def go(self, page: str, /, **query: Any) -> None:
        """Send the browser to another page."""
        self.address.go_to = self.link(page, **query)

    def lead(self, links: Mapping[str, str]) -> None:
        """Set, by their labels, where links of the bar or of another list of pages lead."""
        self.address.leads = self.address.leads | dict(links)

    def remember(self, page: str, /, **query: Any) -> None:
        """Put this page's state in its address, for a reload or a colleague."""
        self._page, self._state = page, query
        if len(address := self.link(page, **(query | self._kept)) or "?") <= MAX_ADDRESS:
            self.address.shown = address

    def keep(self, **query: Any) -> None:
        """Put one part's state in the address, beside whatever its page remembers."""
        self._kept |= query
        self.remember(self._page, **self._state)

    def kept(self, name: str) -> str:
        """Return the value last given to `keep`, or else the address's, which is then kept."""
        return str(self._kept.setdefault(name, self.word(name)) or "")

    @property
    def is_leaving(self) -> bool:
        """Whether the browser has been sent on, so that a second click should do nothing."""
        return bool(self.address.go_to)


def present_visit() -> Visit | None:
    """Return the visit whose page is being built or changed, for parts that keep a state."""
    return getattr(pn.state.curdoc, "tellurix_visit", None)


@contextmanager
def reporting(pane: pn.pane.HTML) -> Iterator[None]:
    """Show in a pane whatever stops the block, and clear it if nothing does."""
    try:
        yield
    except (InputError, Unavailable) as error:
        pane.object = html("notices", [str(error)], "error")
    except Exception:
        logger.exception("A page could not do what was asked.")
        fault = "Something went wrong in Tellurix. Nothing was lost; the server's log has details."
        pane.object = html("notices", [fault], "error")
    else:
        pane.object = ""
