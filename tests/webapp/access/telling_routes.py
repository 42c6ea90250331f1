"""`tellurix`, but the server also writes its routing table to routes.json as it starts."""

import json
import sys
from pathlib import Path

from tornado.web import RequestHandler

from tellurix.cli.main import main
from tellurix_webapp.access.gate import Gate


def install_and_list(gate, server, install=Gate.install):
    install(gate, server)
    assert len(gate.application.default_router.rules) == 1  # No host has routes of its own.
    routes = [
        {
            "pattern": rule.matcher.regex.pattern,
            "handler": rule.target.__name__,
            "methods": [
                method
                for method in RequestHandler.SUPPORTED_METHODS
                if getattr(rule.target, method.lower()) is not RequestHandler._unimplemented_method
            ],
        }
        for rule in gate.application.wildcard_router.rules
    ]
    Path("routes.json").write_text(json.dumps(routes))


if __name__ == "__main__":
    Gate.install = install_and_list
    sys.exit(main())
