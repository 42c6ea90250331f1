"""`tellurix serve`. Each option can also be given by a variable: --run-seconds by
TELLURIX_RUN_SECONDS."""

import math
import os
import re
from argparse import ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable
from typing import Any

from tellurix.cli.commands import Command, whole
from tellurix_engine.errors import InputError


def _positive(text: str) -> float:
    try:
        if math.isfinite(number := float(text)) and 0 < number < 1e9:
            return number
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a positive number below a billion")


def _prefix(text: str) -> str:
    path = f"/{text.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[A-Za-z0-9][A-Za-z0-9_.~-]*)*", path):
        raise ArgumentTypeError(f"{text!r} is not a path like /mt, of letters, digits and . _ -")
    return path


def _switch(text: str) -> bool:
    if (word := text.lower()) not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
        raise ArgumentTypeError(f"{text!r} is neither 1 nor 0")
    return word in ("1", "true", "yes", "on")


OPTIONS: dict[str, tuple[str, Callable[[str], Any], str]] = {
    "address": ("HOST", str, "default: 127.0.0.1; any other needs an account or --demo"),
    "port": ("N", whole(0, 65535), "default: 5006, or any free port if that is taken"),
    "db": ("URL", str, "default: SQLite in your data folder"),
    "workers": ("N", whole(0, 1024), "runs at a time; default: 2"),
    "scheduler": ("ADDRESS", str, "send runs to this Dask scheduler"),
    "run_seconds": ("S", _positive, "stop a run after this long; default: never, in a demo 120"),
    "run_memory_gb": ("GB", _positive, "a run's memory; default: what the machine can spare"),
    "prefix": ("PATH", _prefix, "serve under this path, such as /mt"),
    "behind_proxy": ("", _switch, "take the client's address from the proxy's X-Real-IP"),
    "oidc_issuer": ("URL", str, "offer sign-in through this OpenID Connect provider"),
    "oidc_client_id": ("ID", str, "its secret, if any, goes in TELLURIX_OIDC_CLIENT_SECRET"),
    "oidc_claim": ("NAME", str, "the claim that holds an account's name; default: email"),
    "oidc_audiences": ("IDS", str, "other audiences that an ID token may name, with commas"),
    "demo": ("", _switch, "open to anyone, with examples and scratch projects"),
    "demo_hours": ("H", _positive, "how long a scratch project is kept; default: 24"),
    "demo_upload_mb": ("MB", _positive, "the size of a visitor's upload; default: 10"),
    "demo_cells": ("N", whole(1, 10**8), "the cells of a visitor's mesh; default: 10000"),
    "demo_runs_per_hour": ("N", whole(1, 10**6), "for each visitor; default: 30"),
}


def add(command: Command) -> None:
    serve = command("serve", "Start the web application.")
    serve.epilog = "Each option has a variable, such as TELLURIX_RUN_SECONDS. An option wins."
    for name, (metavar, convert, about) in OPTIONS.items():
        flag = f"--{name.replace('_', '-')}"
        if convert is _switch:
            serve.add_argument(flag, action=BooleanOptionalAction, help=about)
        else:
            serve.add_argument(flag, metavar=metavar, type=convert, help=about)
    serve.set_defaults(run=_run)


def chosen(arguments: Namespace) -> dict[str, Any]:
    """Return the options that were given, on the command line or else by their variables."""
    given = {name: getattr(arguments, name) for name in OPTIONS}
    for name, (_, convert, _) in OPTIONS.items():
        variable = f"TELLURIX_{name.upper()}"
        if given[name] is None and (text := os.environ.get(variable, "").strip()):
            try:
                given[name] = convert(text)
            except ArgumentTypeError as error:
                raise InputError(f"{variable}: {error}. Change it, or unset it.") from None
    return {name: value for name, value in given.items() if value is not None}


def _run(arguments: Namespace) -> None:
    from tellurix.cli.serve import Options, serve

    secret = os.environ.get("TELLURIX_OIDC_CLIENT_SECRET") or None
    serve(Options(**chosen(arguments), oidc_client_secret=secret))
