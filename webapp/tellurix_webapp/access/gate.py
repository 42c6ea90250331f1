"""Authenticate every request, to Panel's routes and ours, before it is routed.

The page or route gets a catalogue with the caller's rights, which `tellurix_db.access.rights`
enforces.
"""

import re
from typing import Any
from urllib.parse import urlencode

from bokeh.server.auth_provider import AuthProvider
from bokeh.server.server import BaseServer
from tornado import httputil, routing, web
from tornado.httputil import HTTPServerRequest

from tellurix_db.access.actors import Actor, SignedOut
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import Unavailable
from tellurix_engine.errors import InputError
from tellurix_webapp.access import login, openid
from tellurix_webapp.access.addresses import is_loopback
from tellurix_webapp.access.caller import Caller, attach, caller_of
from tellurix_webapp.access.cookie import LoginCookie
from tellurix_webapp.access.demo import Demo
from tellurix_webapp.access.rates import Backoff
from tellurix_webapp.api.core import Health
from tellurix_webapp.api.handler import Handler, Refusal
from tellurix_webapp.markup import html
from tellurix_webapp.patches.routing import route_through

_PUBLIC_FILES = re.compile(r"/(assets|static)/.+|/manual(/.*)?|/favicon\.ico")
"""The product's own styles, scripts and manual, which hold nothing of the catalogue."""
_LOGIN_PATHS = ("/login", "/login/openid", "/logout")
_EMBEDDING = re.compile(r"(/[^/]+)?/(autoload\.js|metadata)")
_DRAINED_BYTES = 50_000_000
_FORM_BYTES = 20_000


class Gate(routing.Router):
    def __init__(
        self,
        catalogue: Catalogue,
        prefix: str = "",
        *,
        behind_proxy: bool = False,
        provider: openid.Provider | None = None,
        demo: Demo | None = None,
    ) -> None:
        self._catalogue, self._demo = catalogue, demo
        self.prefix, self._behind_proxy = prefix, behind_proxy
        self._cookie = LoginCookie(catalogue.credentials.cookie_secret(), f"{prefix}/")
        self._login = login.LoginContext(catalogue, self._cookie, Backoff(), provider is not None)
        self._provider = provider
        self._is_locked = catalogue.accounts.exist()
        self._without_login = Caller(catalogue.until_first_account())

    def server_options(self) -> dict[str, Any]:
        """Return the keyword arguments for Panel's `get_server`."""
        login_routes: list[tuple[Any, ...]] = [
            ("/login", login.SignIn, {"context": self._login}),
            ("/logout", login.SignOut, {"context": self._login}),
            ("/login/openid", openid.SignIn, {"context": self._login, "provider": self._provider}),
        ]
        return {
            "prefix": self.prefix,
            "use_xheaders": self._behind_proxy,
            "auth_provider": _SessionOwners(login_routes),
            "cookie_secret": self._cookie.key,
            # Bokeh would write these into the page, where a script could read the login.
            "include_cookies": [],
            "include_headers": [],
        }

    def install(self, server: BaseServer) -> None:
        """Make every request to the server pass through the gate."""
        self.application = route_through(self, server)
        if self.prefix:  # A container's health check should not have to know the prefix.
            self.application.wildcard_router.add_rules([("/healthz", Health)])
        not_found = Refusal(
            404, "There is no page at this address. If it was sent to you, copy it whole."
        )
        self.application.settings.update(
            default_handler_class=_RefusalHandler,
            default_handler_args={"refusal": not_found, "root": self._cookie.root, "is_api": False},
        )
        self.application.add_transform(_SecurityHeaders)

    def find_handler(self, request: HTTPServerRequest, **_: Any) -> httputil.HTTPMessageDelegate:
        path = request.path.removeprefix(self.prefix)
        try:
            self._admit(request, path)
        except (Refusal, InputError, Unavailable) as error:
            refusal = error if isinstance(error, Refusal) else Refusal.of(error)
            details = {"refusal": refusal, "root": self._cookie.root, "is_api": _is_api(path)}
            return self.application.get_handler_delegate(request, _RefusalHandler, details)
        return self.application.find_handler(request)

    def _admit(self, request: HTTPServerRequest, path: str) -> None:
        if path == "/healthz" or _PUBLIC_FILES.fullmatch(path):
            return
        if not f"{request.path}/".startswith(f"{self.prefix}/"):
            raise Refusal(404, f"Tellurix is under {self.prefix}/ on this server.")
        _refuse_other_sites(request)
        self._is_locked = self._is_locked or self._catalogue.accounts.exist()
        if not (self._is_locked or self._demo or is_loopback(request.host_name.strip("[]"))):
            raise Refusal(
                403,
                "This server has no accounts, so it answers only at 127.0.0.1 and localhost. "
                "To share it, make an account with `tellurix user add NAME`.",
            )
        if path in _LOGIN_PATHS:
            if _length(request) > _FORM_BYTES:
                raise Refusal(413, "That is too long for a name and a password.")
            return
        attach(request, self._caller(request, path))
        # These let a link choose a page's session, or the place that its scripts come from.
        if _EMBEDDING.fullmatch(path) or any(key.startswith("bokeh-") for key in request.arguments):
            raise Refusal(404, "Tellurix's pages cannot be embedded in others.")

    def _caller(self, request: HTTPServerRequest, path: str) -> Caller:
        if not (self._is_locked or self._demo):
            return self._without_login
        actor = self._actor(request, path)
        if actor and not actor.is_visitor:
            return Caller(self._catalogue.acting_as(actor))
        if self._demo:
            is_page = not (_is_api(path) or _is_socket(request))
            return self._demo.admit(request, actor, self._cookie, is_page)
        if "Origin" in request.headers:
            raise SignedOut("You are not signed in. Reload the page to sign in.")
        raise SignedOut(
            "This needs a login. Sign in, or send a token from your Account page as "
            "`Authorization: Bearer TOKEN`."
        )

    def _actor(self, request: HTTPServerRequest, path: str) -> Actor | None:
        """Identify the caller by cookie, or for the API by token. Tokens cannot open pages."""
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and _is_api(path):
            if actor := self._catalogue.credentials.holder(token.strip(), "token"):
                return actor
            raise SignedOut("This token is unknown, revoked or expired. Make a new one.")
        secret = self._cookie.read(request)
        return self._catalogue.credentials.holder(secret, "login") if secret else None


def _is_api(path: str) -> bool:
    return f"{path}/".startswith("/api/")


def _is_socket(request: HTTPServerRequest) -> bool:
    return "Upgrade" in request.headers or request.path.endswith("/ws")


def _length(request: HTTPServerRequest) -> float:
    stated = request.headers.get("Content-Length", "0")
    is_known = stated.isdecimal() and "Transfer-Encoding" not in request.headers
    return float(stated) if is_known else float("inf")


def _refuse_other_sites(request: HTTPServerRequest) -> None:
    """Refuse cross-site requests other than links, by the Origin and Sec-Fetch headers."""
    headers = request.headers
    is_link = (
        request.method in ("GET", "HEAD")
        and not _is_socket(request)
        and headers.get("Sec-Fetch-Dest", "document") == "document"
    )
    origin = headers.get("Origin", f"//{request.host}").partition("//")[2]
    is_foreign = origin.lower() != request.host.lower()
    if not is_link and (is_foreign or headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")):
        raise Refusal(
            403,
            "Another site's page may not use this server. If this is your own proxy, "
            "have it pass on the Host header with its port.",
        )


@web.stream_request_body
class _RefusalHandler(Handler):
    """Sends a refusal. It first drains the body, or a client that is sending would miss it."""

    def initialize(self, refusal: Refusal, root: str, is_api: bool) -> None:
        self._refusal, self._root, self._is_api = refusal, root, is_api

    def prepare(self) -> None:
        if _length(self.request) > _DRAINED_BYTES or "Expect" in self.request.headers:
            self.get()

    def data_received(self, chunk: bytes) -> None:
        pass

    def get(self) -> None:
        request, refusal = self.request, self._refusal
        if self._is_api or _is_socket(request):
            self.send_error(refusal.status_code, exc_info=(Refusal, refusal, None))
        elif refusal.status_code == 401 and request.method in ("GET", "HEAD"):
            self.redirect(f"{self._root}login?{urlencode({'next': request.uri})}")
        else:
            self.set_status(refusal.status_code)
            self.finish(html("door.refused", self._root, refusal.message))

    head = post = put = patch = delete = options = get


class _SecurityHeaders(web.OutputTransform):
    def __init__(self, request: HTTPServerRequest) -> None:
        self._caller: Caller | None = getattr(request, "tellurix_caller", None)

    def transform_first_chunk(
        self, status_code: int, headers: httputil.HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, httputil.HTTPHeaders, bytes]:
        headers["X-Content-Type-Options"] = "nosniff"
        headers["X-Frame-Options"] = "DENY"
        headers["Referrer-Policy"] = "same-origin"
        if self._caller:
            headers.setdefault("Cache-Control", "private, no-cache")
            if self._caller.new_cookie:
                headers.add("Set-Cookie", self._caller.new_cookie)
        return status_code, headers, chunk


class _SessionOwners(AuthProvider):  # type: ignore[misc]
    """Tells Panel who is calling, so that a page's session opens only to the login that made it."""

    def __init__(self, login_routes: list[tuple[Any, ...]]) -> None:
        self._login_routes = login_routes

    @property
    def endpoints(self) -> list[Any]:
        return self._login_routes

    @property
    def get_user(self) -> Any:
        def owner(handler: web.RequestHandler) -> str:
            if not hasattr(handler.request, "tellurix_caller"):
                return "a reader of public files"
            actor = caller_of(handler.request).catalogue.actor
            return f"{actor.id}:{actor.credential_id}" if actor else "anyone"

        return owner

    get_user_async = login_url = get_login_url = login_handler = None
    logout_url = logout_handler = None
