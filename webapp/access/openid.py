"""Signing in through OpenID Connect: Panel's code flow with PKCE, ending in a login of ours.

The ID token comes straight from the provider over TLS, so its signature need not be checked
(OpenID Connect Core 1.0, section 3.1.3.7). Its issuer, audience and expiry are.
"""

import asyncio
import base64
import json
import secrets
import time
from dataclasses import dataclass, field
from typing import Any

import panel as pn
from panel.auth import CodeChallengeLoginHandler
from panel.util import decode_token
from tornado.httpclient import AsyncHTTPClient, HTTPClientError

from engine.conventions import Json
from webapp.access.cookie import is_secure
from webapp.access.login import AtDoor, Door, logger
from webapp.handler import Refusal


@dataclass
class Provider:
    issuer: str
    client_id: str
    client_secret: str | None = field(default=None, repr=False)
    claim: str = "email"
    """The claim that holds an account's name."""
    endpoints: Json = field(default_factory=dict)
    """The provider's own description, fetched at the first sign-in."""


class SignIn(AtDoor, CodeChallengeLoginHandler):  # type: ignore[misc]
    _DEFAULT_SCOPES = ["openid", "email", "profile"]  # noqa: RUF012
    _USER_KEY = "sub"
    _OAUTH_USER_URL = ""

    def initialize(self, door: Door, provider: Provider) -> None:  # type: ignore[override]
        super().initialize(door)
        self._provider = provider
        self._id_token = ""

    async def prepare(self) -> None:
        if (provider := self._provider) is None:
            raise Refusal(404, "This server has no OpenID provider. Sign in with a password.")
        if error := self.get_argument("error", ""):
            logger.warning("The OpenID provider answered %r.", error[:100])
            raise Refusal(401, "Your organisation did not sign you in. Try again, or ask it why.")
        if not provider.endpoints:
            about = f"{provider.issuer.rstrip('/')}/.well-known/openid-configuration"
            provider.endpoints = await _fetch(about)
        pn.config.oauth_key = provider.client_id

    @property
    def _OAUTH_AUTHORIZE_URL(self) -> str:
        return str(self._provider.endpoints["authorization_endpoint"])

    @property
    def _OAUTH_ACCESS_TOKEN_URL(self) -> str:
        return str(self._provider.endpoints["token_endpoint"])

    @property
    def _EXTRA_TOKEN_PARAMS(self) -> dict[str, str]:
        secret = self._provider.client_secret
        return {"grant_type": "authorization_code"} | ({"client_secret": secret} if secret else {})

    @property
    def _redirect_uri(self) -> str:
        scheme = "https" if is_secure(self.request) else "http"
        return f"{scheme}://{self.request.host}{self.root}login/openid"

    def get_state(self) -> str:
        state = {"state_id": secrets.token_urlsafe(), "next_url": self.destination()}
        return base64.urlsafe_b64encode(json.dumps(state).encode()).decode()

    def set_secure_cookie(self, name: str, value: Any, *args: Any, **flags: Any) -> None:
        """Let Panel keep its state in the browser, but none of the provider's tokens."""
        if name == "id_token":
            self._id_token = value
        elif name.startswith("panel-oauth-"):
            flags |= {"expires_days": None, "secure": is_secure(self.request)}
            self.set_signed_cookie(name, value, *args, **flags)

    async def get_authenticated_user(
        self,
        redirect_uri: str,
        client_id: str,
        state: str,
        client_secret: str | None = None,
        code: str | None = None,
    ) -> str:
        provider = self._provider
        _, access_token, *_ = await self._fetch_access_token(client_id, redirect_uri, code=code)
        claims = self._claims()
        if provider.claim not in claims and "userinfo_endpoint" in provider.endpoints:
            bearer = {"Authorization": f"Bearer {access_token}"}
            more = await _fetch(provider.endpoints["userinfo_endpoint"], bearer)
            claims = more | claims if more.get("sub") == claims["sub"] else claims
        name = str(claims.get(provider.claim, ""))
        if provider.claim == "email" and claims.get("email_verified") in (False, "false"):
            raise Refusal(403, f"Your organisation has not verified {name}. Verify it there first.")
        identify, subject = (
            self.door.catalogue.accounts.identify,
            f"{claims['iss']} {claims['sub']}",
        )
        if (actor := await asyncio.to_thread(identify, name, subject)) is None:
            raise Refusal(
                403,
                f"{name or 'That login'} has no account here that signs in this way. "
                "Ask an admin of this server to add one.",
            )
        await self.let_in(actor)
        return actor.name

    def _claims(self) -> Json:
        claims: Json = decode_token(self._id_token) if self._id_token.count(".") == 2 else {}
        audience = claims.get("aud")
        if (
            str(claims.get("iss")).rstrip("/") != self._provider.issuer.rstrip("/")
            or self._provider.client_id not in (audience if type(audience) is list else [audience])
            or claims.get("exp", 0) < time.time()
        ):
            raise Refusal(401, "The provider's answer has expired, or is not for this server.")
        return claims


async def _fetch(url: str, headers: dict[str, str] | None = None) -> Json:
    try:
        return dict(json.loads((await AsyncHTTPClient().fetch(url, headers=headers)).body))
    except (HTTPClientError, OSError, TypeError, ValueError) as error:
        logger.warning("The OpenID provider did not answer at %s: %s", url, error)
        raise Refusal(502, "Your organisation's login does not answer. Try again later.") from None
