"""Signing in with a password, and signing out."""

import asyncio
import logging
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from tornado import web

from tellurix_db.access.actors import Actor, TooOften
from tellurix_db.access.credentials import LOGIN_LIFETIME
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import Unavailable
from tellurix_webapp.access.addresses import network_of
from tellurix_webapp.access.cookie import LoginCookie, is_secure
from tellurix_webapp.access.rates import Backoff
from tellurix_webapp.api.handler import Refusal
from tellurix_webapp.markup import html

_HASHING = ThreadPoolExecutor(2, "tellurix-login")
"""Each hash takes 64 MB, so a flood of sign-ins must queue."""

logger = logging.getLogger("tellurix.login")


@dataclass(frozen=True)
class LoginContext:
    catalogue: Catalogue
    cookie: LoginCookie
    backoff: Backoff
    has_openid: bool


class LoginHandler(web.RequestHandler):
    def initialize(self, context: LoginContext) -> None:
        self.context, self.root = context, context.cookie.root

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")

    def destination(self) -> str:
        """Return the path in `next` if it is on this server, and otherwise the home page."""
        wanted = self.get_argument("next", "")
        is_ours = wanted.startswith(self.root) and re.fullmatch(r"/(?![/\\])[!-~]*", wanted)
        return wanted if is_ours else self.root

    async def start_session(self, actor: Actor) -> None:
        secret = await asyncio.to_thread(self.context.catalogue.credentials.sign_in, actor)
        self.add_header(
            "Set-Cookie", self.context.cookie.header(self.request, secret, LOGIN_LIFETIME)
        )
        logger.info("%s signed in from %s.", actor.name, self.request.remote_ip)

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        if isinstance(error, Unavailable):
            error = Refusal.of(error)
            self.set_status(error.status_code)
        unknown = "The sign-in could not be completed. Try again; the server's log has details."
        message = error.message if isinstance(error, Refusal) else unknown
        self.finish(html("door.refused", self.root, message))


class SignIn(LoginHandler):
    def get(self) -> None:
        if self.context.catalogue.accounts.exist():
            self._show()
        else:
            self.redirect(self.root)

    async def post(self) -> None:
        name = self.get_body_argument("username", "")
        password = self.request.body_arguments.get("password", [b""])[-1].decode(errors="replace")
        address = network_of(self.request.remote_ip)
        try:
            self.check_xsrf_cookie()
            self.context.backoff.attempt(name, address)
        except web.HTTPError:
            self._show(403, name, "The form had expired. Sign in again, with cookies on.")
        except TooOften as error:
            self._show(429, name, str(error))
        else:
            await self._verify(name, password, address)

    async def _verify(self, name: str, password: str, address: str) -> None:
        verify, loop = self.context.catalogue.accounts.verify, asyncio.get_running_loop()
        if (actor := await loop.run_in_executor(_HASHING, verify, name, password)) is None:
            logger.warning("A sign-in from %s failed.", self.request.remote_ip)
            self._show(401, name, "The name or the password is wrong.")
            return
        self.context.backoff.succeeded(name, address)
        await self.start_session(actor)
        self.redirect(self.destination(), status=303)

    def set_cookie(self, name: str, value: str | bytes, *args: Any, **flags: Any) -> None:
        """Give Tornado's XSRF cookie the same flags as the login cookie."""
        flags |= {"httponly": True, "samesite": "Lax", "secure": is_secure(self.request)}
        flags["path"] = self.root
        super().set_cookie(name, value, *args, **flags)

    def _show(self, status: int = 200, name: str = "", problem: str = "") -> None:
        self.set_status(status)
        form = self.xsrf_token.decode(), self.destination(), name, problem, self.context.has_openid
        self.finish(html("door.login", self.root, *form))


class SignOut(LoginHandler):
    def get(self) -> None:
        """A link must not sign anybody out."""
        self.redirect(self.root)

    def post(self) -> None:
        credentials, cookie = self.context.catalogue.credentials, self.context.cookie
        if actor := credentials.holder(cookie.read(self.request), "login"):
            credentials.sign_out(actor)
        self.add_header("Set-Cookie", cookie.header(self.request, "", timedelta()))
        self.redirect(f"{self.root}login", status=303)
