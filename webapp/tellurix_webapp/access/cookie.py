"""The cookie that holds a login."""

import hashlib
from datetime import timedelta

from tornado.httputil import HTTPServerRequest
from tornado.web import create_signed_value, decode_signed_value


class LoginCookie:
    def __init__(self, key: str, root: str) -> None:
        self.key, self.root = key, root
        # Browsers share cookies between ports, so each catalogue's has a name of its own.
        self._name = f"tellurix-{hashlib.sha256(key.encode()).hexdigest()[:8]}"

    def read(self, request: HTTPServerRequest) -> str:
        """Return the login's secret, or an empty string."""
        sent = request.cookies.get(self._name)
        secret = decode_signed_value(self.key, self._name, sent.value if sent else None, 366)
        return (secret or b"").decode()

    def header(self, request: HTTPServerRequest, secret: str, lasts: timedelta) -> str:
        """Return the value of `Set-Cookie`. A lifetime of zero removes the cookie."""
        value = create_signed_value(self.key, self._name, secret).decode()
        flags = f"Max-Age={lasts.total_seconds():.0f}; Path={self.root}; HttpOnly; SameSite=Lax"
        return f"{self._name}={value}; {flags}{'; Secure' if is_secure(request) else ''}"


def is_secure(request: HTTPServerRequest) -> bool:
    """Whether the browser uses HTTPS. Lying about that gains nothing, so any proxy is believed."""
    return "https" in (request.protocol, request.headers.get("X-Forwarded-Proto"))
