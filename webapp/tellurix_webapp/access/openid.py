"""Signing in through OpenID Connect: the code flow with PKCE, ending in a login of ours.

The ID token comes straight from the provider over TLS, so its signature need not be checked
(OpenID Connect Core 1.0, section 3.1.3.7). Its issuer, audiences, holder and expiry are.

Authlib builds the requests, and Tornado sends them: it trusts the system's certificates, such as an
organisation's own, and does not block the event loop.
"""

import asyncio
import json
import secrets
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from panel.util import decode_token
from tornado.httpclient import AsyncHTTPClient, HTTPClientError

from tellurix_engine.conventions import Json
from tellurix_webapp.access.addresses import is_safe
from tellurix_webapp.access.cookie import is_secure
from tellurix_webapp.access.login import LoginContext, LoginHandler, logger
from tellurix_webapp.api.handler import Refusal

_COOKIE = "tellurix-openid"
"""Holds a sign-in's state, verifier and destination while the browser is at the provider."""
_BASIC, _POST = "client_secret_basic", "client_secret_post"
_SCOPE, _JSON = "openid email profile", "application/json"
_CLOCK_SKEW_S = 60
_REFUSED = "Your organisation did not sign you in. Try again, or ask it why."


@dataclass
class Provider:
    issuer: str
    client_id: str
    client_secret: str | None = field(default=None, repr=False)
    claim: str = "email"
    """The claim that holds an account's name."""
    audiences: tuple[str, ...] = ()
    """The audiences that an ID token may name beside this client."""
    endpoints: Json = field(default_factory=dict)
    """The provider's discovery document, fetched at the first sign-in."""

    async def discover(self) -> None:
        if self.endpoints:
            return
        found = await _fetch(f"{self.issuer.rstrip('/')}/.well-known/openid-configuration")
        for name in ("authorization_endpoint", "token_endpoint"):
            if not is_safe(str(found.get(name))):
                logger.warning("The OpenID provider's %s is not an https:// URL.", name)
                raise Refusal(502, "Your organisation's login is not secure. Tell an admin.")
        self.endpoints = found

    def authorization_url(self, redirect_uri: str, verifier: str) -> tuple[str, str]:
        """Return the provider's sign-in address for this PKCE verifier, and its random state."""
        from authlib.oauth2 import OAuth2Client  # Slow to import, and most servers never need it.

        client = OAuth2Client(None, self.client_id, scope=_SCOPE, code_challenge_method="S256")
        url, state = client.create_authorization_url(
            self.endpoints["authorization_endpoint"], None, verifier, redirect_uri=redirect_uri
        )
        return url, state

    async def tokens(self, grant: dict[str, str]) -> Json:
        """Exchange a code. A provider may offer both ways to send a secret, yet accept only one."""
        from authlib.oauth2 import ClientAuth

        offered = self.endpoints.get("token_endpoint_auth_methods_supported") or ()
        methods = [name for name in (_POST, _BASIC) if name in offered] or [_BASIC, _POST]
        for method in methods if self.client_secret else ["none"]:
            url, headers, body = ClientAuth(self.client_id, self.client_secret, method).prepare(
                "POST", self.endpoints["token_endpoint"], {"Accept": _JSON}, urlencode(grant)
            )
            try:
                return await _fetch(
                    url, method="POST", headers=headers, body=body, follow_redirects=False
                )
            except Refusal as refusal:
                if refusal.status_code != 401:
                    raise
        raise Refusal(401, _REFUSED)

    def claims_of(self, id_token: Any) -> Json:
        """Return the claims of an ID token, or refuse one that is not for this server alone."""
        from authlib.oidc.core import CodeIDToken
        from joserfc.errors import JoseError

        claims: Json = {}
        issuer, ours = self.issuer.rstrip("/"), self.client_id
        rules: Json = {"iss": {"values": [issuer, f"{issuer}/"]}, "sub": {"essential": True}}
        try:
            claims = dict(decode_token(id_token))
            # `azp` is optional in OpenID Connect, but Authlib demands it beside further audiences.
            token = CodeIDToken({"azp": ours} | claims, {}, rules, {"client_id": ours})
            token.validate(leeway=_CLOCK_SKEW_S)
            named = claims["aud"] if isinstance(claims["aud"], list) else [claims["aud"]]
            if set(named) - {ours, *self.audiences}:
                raise ValueError("It names an unknown audience.")
        except (JoseError, AttributeError, IndexError, TypeError, ValueError) as error:
            stated = {name: claims.get(name) for name in ("iss", "aud", "azp", "exp")}
            logger.warning("An ID token was refused: %.100r. It has %.300r.", error, stated)
            raise Refusal(
                401, "The provider's answer has expired, or is not for this server."
            ) from None
        return claims


class SignIn(LoginHandler):
    def initialize(self, context: LoginContext, provider: Provider | None) -> None:  # type: ignore[override]
        super().initialize(context)
        self._provider = provider

    async def get(self) -> None:
        if (provider := self._provider) is None:
            raise Refusal(404, "This server has no OpenID provider. Sign in with a password.")
        if error := self.get_argument("error", ""):
            logger.warning("The OpenID provider answered %r.", error[:100])
            raise Refusal(401, _REFUSED)
        await provider.discover()
        if code := self.get_argument("code", ""):
            await self._finish(provider, code)
        else:
            self._begin(provider)

    @property
    def _redirect_uri(self) -> str:
        scheme = "https" if is_secure(self.request) else "http"
        return f"{scheme}://{self.request.host}{self.root}login/openid"

    def _begin(self, provider: Provider) -> None:
        verifier = secrets.token_urlsafe(48)
        url, state = provider.authorization_url(self._redirect_uri, verifier)
        self.set_signed_cookie(
            _COOKIE,
            json.dumps([state, verifier, self.destination()]),
            expires_days=None,
            path=self.root,
            httponly=True,
            samesite="Lax",
            secure=is_secure(self.request),
        )
        self.redirect(url)

    async def _finish(self, provider: Provider, code: str) -> None:
        begun = self.get_signed_cookie(_COOKIE, max_age_days=1)
        state, verifier, destination = json.loads(begun) if begun else (None, "", "")
        if state != self.get_argument("state", ""):
            raise Refusal(400, "This sign-in was not begun in this browser. Sign in again.")
        self.clear_cookie(_COOKIE, path=self.root)
        grant = {"grant_type": "authorization_code", "code": code, "code_verifier": verifier}
        tokens = await provider.tokens(grant | {"redirect_uri": self._redirect_uri})
        claims = provider.claims_of(tokens.get("id_token"))
        userinfo = str(provider.endpoints.get("userinfo_endpoint"))
        if provider.claim not in claims and is_safe(userinfo):
            bearer = {"Authorization": f"Bearer {tokens.get('access_token')}"}
            more = await _fetch(userinfo, headers=bearer)
            claims = more | claims if more.get("sub") == claims["sub"] else claims
        name = str(claims.get(provider.claim, ""))
        if provider.claim == "email" and claims.get("email_verified") in (False, "false"):
            raise Refusal(403, f"Your organisation has not verified {name}. Verify it there first.")
        identify = self.context.catalogue.accounts.identify
        subject = f"{claims['iss']} {claims['sub']}"
        if (actor := await asyncio.to_thread(identify, name, subject)) is None:
            raise Refusal(
                403,
                f"{name or 'That login'} has no account here that signs in this way. "
                "Ask an admin of this server to add one.",
            )
        await self.start_session(actor)
        self.redirect(destination)


async def _fetch(url: str, **options: Any) -> Json:
    try:
        return dict(json.loads((await AsyncHTTPClient().fetch(url, **options)).body))
    except (HTTPClientError, OSError, TypeError, ValueError) as error:
        if isinstance(error, HTTPClientError) and error.response and error.code in (400, 401):
            logger.warning("The OpenID provider refused at %s: %.200r", url, error.response.body)
            raise Refusal(401, _REFUSED) from None
        logger.warning("The OpenID provider did not answer at %s: %s", url, error)
        raise Refusal(502, "Your organisation's login does not answer. Try again later.") from None
