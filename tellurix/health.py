"""`python -m tellurix.health`: exit 0 if this machine's server answers. The image's health check."""

import os
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPException


def trouble() -> str | None:
    """Ask the server that the environment describes, and return what is wrong with it."""
    port = os.environ.get("TELLURIX_PORT") or "5006"
    path = f"/{os.environ.get('TELLURIX_PREFIX', '').strip('/')}".rstrip("/") + "/healthz"
    try:
        with closing(HTTPConnection(f"127.0.0.1:{port}", timeout=8)) as connection:
            connection.request("GET", path)
            status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        return f"No answer on port {port}: {error}."
    return None if status == 200 else f"{path} answered {status}."


if __name__ == "__main__":
    sys.exit(trouble())
