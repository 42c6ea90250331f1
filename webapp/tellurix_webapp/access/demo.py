"""The public demo: admits anonymous visitors, enforces their quotas, and erases expired work."""

import logging
import shutil
import threading
from datetime import timedelta
from functools import partial
from typing import Self

from sqlalchemy.orm import Session
from tornado.httputil import HTTPServerRequest

from tellurix_db.access.actors import Actor, TooOften
from tellurix_db.access.visitors import Visitors, cells_of, unfinished_runs
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import Unavailable
from tellurix_db.examples.gallery import Gallery
from tellurix_db.records import RunState
from tellurix_db.tables import Base, Dataset, Run
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count
from tellurix_webapp.access.addresses import network_of
from tellurix_webapp.access.caller import Caller
from tellurix_webapp.access.cookie import LoginCookie
from tellurix_webapp.access.quotas import UNPACKED, Quotas
from tellurix_webapp.access.rates import RateLimiter
from tellurix_webapp.api.handler import Refusal
from tellurix_webapp.drafts import drafts_of

PER_ADDRESS = 5
"""An address gets the rates of this many visitors: people share addresses, and drop cookies."""
VISITORS_PER_HOUR = 200
DATASETS_PER_RUN = 3

logger = logging.getLogger("tellurix.demo")


class Demo:
    """While it is entered, a thread completes the examples and erases expired visitors."""

    def __init__(self, catalogue: Catalogue, quotas: Quotas) -> None:
        self._catalogue, self.quotas = catalogue, quotas
        self._visitors, self._gallery = Visitors(catalogue.database), Gallery(catalogue)
        self._onlooker = self._visitors.onlooker()
        self._minute, self._hour = RateLimiter(60), RateLimiter(3600)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._clean_up, name="demo", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        self._thread.join()

    def admit(
        self, request: HTTPServerRequest, actor: Actor | None, cookie: LoginCookie, is_page: bool
    ) -> Caller:
        """Return a visitor's rights. A newcomer who opens a page or sends data gets a project."""
        quotas, address, header = self.quotas, network_of(request.remote_ip), ""
        rate = quotas.requests_per_minute
        rule = f"This demo answers {rate} requests a minute."
        self._minute.spend(_limits("requests", actor, address, rate), rule)
        if sends := request.method not in ("GET", "HEAD"):
            self._charge_upload(request, actor, address)
        if actor is None and (is_page or sends) and self._may_add_visitor(address):
            lasts = timedelta(hours=quotas.hours)
            secret = self._visitors.admit(lasts)
            actor = self._catalogue.credentials.holder(secret, "login")
            header = cookie.header(request, secret, lasts)
        actor = actor or self._onlooker
        check = partial(self._check_quotas, actor, address)
        return Caller(self._catalogue.acting_as(actor, check), quotas, header)

    def _may_add_visitor(self, address: str) -> bool:
        try:
            self._hour.spend({f"visitors at {address}": VISITORS_PER_HOUR}, "")
        except TooOften:
            return False
        return True

    def _charge_upload(self, request: HTTPServerRequest, actor: Actor | None, address: str) -> None:
        length, most = request.headers.get("Content-Length", "0"), self.quotas.upload_bytes
        if "Transfer-Encoding" in request.headers or not length.isdecimal():
            raise Refusal(411, "This demo must know an upload's size. Send Content-Length.")
        if len(length) > 18 or int(length) > most:
            limit = f"In this demo one upload can hold {most / 1e6:g} MB."
            raise Refusal(413, f"{limit} Choose fewer files, or zip them.")
        rule = f"This demo takes {UNPACKED * most / 1e6:g} MB of uploads an hour."
        self._hour.spend(_limits("bytes", actor, address, UNPACKED * most), rule, int(length))

    def _check_quotas(self, actor: Actor, address: str, session: Session, row: Base) -> None:
        """Refuse a new row that would pass a quota, by whatever page or route it came."""
        quotas = self.quotas
        if (cells := cells_of(session, row)) > quotas.cells:
            raise InputError(
                f"This mesh has {cells:,} cells, and the demo allows {quotas.cells:,}. Use fewer "
                "sites, fewer cells between sites or a faster layer growth."
            )
        if isinstance(row, Dataset):
            most = DATASETS_PER_RUN * quotas.runs_per_hour
            rule = f"This demo allows {most} datasets an hour."
            self._hour.spend(_limits("datasets", actor, address, most), rule)
        if isinstance(row, Run):
            is_queued = row.state == RunState.QUEUED
            if is_queued and unfinished_runs(session, actor) >= quotas.runs_at_once:
                raise TooOften(
                    f"This demo allows {count(quotas.runs_at_once, 'unfinished run')} at a time. "
                    "Wait for one of yours, or cancel it."
                )
            rule = f"This demo allows {count(quotas.runs_per_hour, 'run')} an hour."
            self._hour.spend(_limits("runs", actor, address, quotas.runs_per_hour), rule)

    def _clean_up(self) -> None:
        pause_s, is_complete = 0.0, False
        while not self._stopping.wait(pause_s):
            pause_s = min(60.0, 900 * self.quotas.hours)
            try:
                for visitor in self._visitors.expired():
                    shutil.rmtree(drafts_of(visitor), ignore_errors=True)
                    self._visitors.erase(visitor)
                if not (is_complete := is_complete or self._gallery.queue_missing()):
                    pause_s = 1.0
            except Unavailable as error:
                logger.warning("The demo will tidy up later. %s", error)
            except Exception:
                logger.exception("The demo could not tidy up, and will try again.")


def _limits(what: str, actor: Actor | None, address: str, limit: int) -> dict[str, int]:
    """Return the rate limits of a visitor and of their address, by key."""
    own = {f"{what} of {actor.id}": limit} if actor else {}
    return own | {f"{what} at {address}": PER_ADDRESS * limit}
