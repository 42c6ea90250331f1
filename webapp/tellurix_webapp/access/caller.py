"""The authenticated caller, attached to a request for the page or route that answers it."""

from dataclasses import dataclass
from typing import Any

import panel as pn

from tellurix_db.catalogue import Catalogue
from tellurix_webapp.access.quotas import Quotas


@dataclass(frozen=True)
class Caller:
    catalogue: Catalogue
    """With the caller's rights."""
    quotas: Quotas | None = None
    new_cookie: str = ""
    """A `Set-Cookie` header for the answer."""


def attach(request: Any, caller: Caller) -> None:
    request.tellurix_caller = caller


def caller_of(request: Any) -> Caller:
    """Return the caller of a request, or of Bokeh's proxy for one. A public route has none."""
    caller: Caller = request.tellurix_caller
    return caller


def present_caller() -> Caller:
    """Return the caller of the page that is being built."""
    return caller_of(pn.state.curdoc.session_context.request)
