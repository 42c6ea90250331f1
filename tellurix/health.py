"""`python -m tellurix.health`, the image's health check: exit 0 if the server here answers."""

import os
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPException


def trouble() -> str | None:
    """Ask the server that the environment describes, and return what is wrong with it."""
    port = os.environ.get("TELLURIX_PORT") or "5006"
    try:
        with closing(HTTPConnection(f"127.0.0.1:{port}", timeout=8)) as connection:
            connection.request("GET", "/healthz")
            status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        return f"No answer on port {port}: {error}."
    return None if status == 200 else f"/healthz answered {status}."


if __name__ == "__main__":
    sys.exit(trouble())
