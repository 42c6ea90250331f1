"""`tellurix serve`: the catalogue, its workers and the web server, in one process."""

from __future__ import annotations

import errno
import gc
import logging
import os
import re
import signal
from contextlib import ExitStack
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import click

from tellurix.cli.options import checked, integer, open_catalogue
from tellurix_engine.errors import InputError
from tellurix_webapp.access.addresses import is_loopback, is_safe
from tellurix_webapp.access.quotas import Quotas

if TYPE_CHECKING:
    from tellurix_db.catalogue import Catalogue
    from tellurix_db.queue.limits import Limits

DEFAULT_PORT = 5006
MAX_DEMO_HOURS = 24 * 365
_POSITIVE = checked(float, lambda value: 0 < value < 1e9, "a positive number below a billion")
_PREFIX = checked(
    lambda text: f"/{text.strip('/')}".rstrip("/"),
    re.compile(r"(/[A-Za-z0-9][A-Za-z0-9_.~-]*)*").fullmatch,
    "a path like /mt, of letters, digits and . _ -",
)


def _option(metavar: str | None, about: str, type: Any = str, default: Any = None) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": about, "type": type})


@dataclass(frozen=True, repr=False)  # The catalogue's URL may hold a password.
class Options:
    """Each field is an option and a variable, such as --run-seconds and TELLURIX_RUN_SECONDS."""

    address: str = _option(
        "HOST", "default: 127.0.0.1; any other needs an account or --demo", default="127.0.0.1"
    )
    port: int | None = _option(
        "N", "default: 5006, or any free port if that is taken", integer(0, 65535)
    )
    db: str | None = _option("URL", "default: SQLite in your data folder")
    workers: int | None = _option("N", "runs at a time; default: 2", integer(0, 1024))
    scheduler: str | None = _option("ADDRESS", "send runs to this Dask scheduler")
    run_seconds: float | None = _option(
        "S", "stop a run after this long; default: never, in a demo 120", _POSITIVE
    )
    run_memory_gb: float | None = _option(
        "GB", "a run's memory; default: what the machine can spare", _POSITIVE
    )
    prefix: str = _option("PATH", "serve under this path, such as /mt", _PREFIX, "")
    behind_proxy: bool = _option(None, "take the client's address from X-Real-IP", bool, False)
    oidc_issuer: str | None = _option("URL", "offer sign-in through this OpenID Connect provider")
    oidc_client_id: str | None = _option("ID", "its secret goes in TELLURIX_OIDC_CLIENT_SECRET")
    oidc_claim: str = _option(
        "NAME", "the claim that names an account; default: email", str, "email"
    )
    oidc_audiences: str = _option("IDS", "other audiences of an ID token, with commas", str, "")
    demo: bool = _option(None, "open to anyone, with examples and scratch projects", bool, False)
    demo_hours: float = _option(
        "H", "how long a scratch project is kept; default: 24", _POSITIVE, Quotas.hours
    )
    demo_upload_mb: float = _option(
        "MB", "the size of a visitor's upload; default: 10", _POSITIVE, Quotas.upload_bytes / 1e6
    )
    demo_cells: int = _option(
        "N", "the cells of a visitor's mesh; default: 10000", integer(1, 10**8), Quotas.cells
    )
    demo_runs_per_hour: int = _option(
        "N", "for each visitor; default: 30", integer(1, 10**6), Quotas.runs_per_hour
    )

    def quotas(self) -> Quotas:
        return Quotas(
            hours=min(self.demo_hours, MAX_DEMO_HOURS),
            upload_bytes=round(self.demo_upload_mb * 1e6),
            cells=self.demo_cells,
            run_seconds=self.run_seconds or Quotas.run_seconds,
            runs_per_hour=self.demo_runs_per_hour,
        )

    def limits(self) -> Limits:
        from tellurix_db.queue.limits import Limits

        seconds = self.quotas().run_seconds if self.demo else self.run_seconds
        if self.run_memory_gb is None:
            return Limits(seconds)
        return Limits(seconds, round(self.run_memory_gb * 1e9))


class _ServeOption(click.Option):
    def __init__(self, name: str, **more: Any) -> None:
        flag = name.replace("_", "-")
        flags = f"--{flag}/--no-{flag}" if more["type"] is bool else f"--{flag}"
        super().__init__([flags], envvar=f"TELLURIX_{name.upper()}", show_envvar=True, **more)

    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        """Strip the spaces and carriage returns that a file of variables may leave."""
        return (super().resolve_envvar_value(ctx) or "").strip() or None


@click.command(
    params=[_ServeOption(f.name, default=f.default, **f.metadata) for f in fields(Options)]
)
def serve(**given: Any) -> None:
    """Start the web application. An option wins over its variable."""
    import asyncio

    options = Options(**given)
    _check_provider(options)
    logging.getLogger("tellurix").propagate = False  # Or the root logger would repeat each line.
    with open_catalogue(options.db, create=True) as catalogue:
        if not catalogue.accounts.exist():
            _check_without_accounts(options)
        asyncio.run(run_server(catalogue, options, options.limits()))


async def run_server(catalogue: Catalogue, options: Options, limits: Limits) -> None:
    """Serve until interrupted. With no workers, runs wait for another server on the catalogue."""
    import asyncio

    from tellurix.workers import Dispatcher
    from tellurix_db.queue.limits import Room
    from tellurix_db.storage.file_permissions import make_private_folder
    from tellurix_engine.linalg.threads import available_cores, set_threads
    from tellurix_webapp.access.demo import Demo
    from tellurix_webapp.access.gate import Gate
    from tellurix_webapp.access.openid import Provider
    from tellurix_webapp.drafts import drafts_of
    from tellurix_webapp.server import create_server
    from tellurix_webapp.visit import Services

    set_threads(1)  # The cores belong to the workers.
    workers = min(2, available_cores()) if options.workers is None else options.workers
    dispatcher = provider = None
    if workers or options.scheduler:
        dispatcher = Dispatcher(catalogue, workers, scheduler=options.scheduler, limits=limits)
    stated = None if limits.run_bytes is None else Room(limits.run_bytes)
    catalogue.database.room = lambda: dispatcher.room if dispatcher else stated
    make_private_folder(drafts_of(None))
    demo = Demo(catalogue, options.quotas()) if options.demo else None
    if (issuer := options.oidc_issuer) and options.oidc_client_id:
        secret = os.environ.get("TELLURIX_OIDC_CLIENT_SECRET") or None
        audiences = tuple(options.oidc_audiences.replace(",", " ").split())
        provider = Provider(issuer, options.oidc_client_id, secret, options.oidc_claim, audiences)
    gate = Gate(
        catalogue, options.prefix, behind_proxy=options.behind_proxy, provider=provider, demo=demo
    )
    services = Services(catalogue, lambda: bool(dispatcher and dispatcher.compiling))
    port = DEFAULT_PORT if options.port is None else options.port
    try:
        server = create_server(services, gate, options.address, port)
    except OSError as error:
        if options.port is not None or error.errno != errno.EADDRINUSE:
            raise InputError(
                f"Cannot listen on {options.address}, port {port}: {error.strerror}. "
                "Choose another --port or --address."
            ) from None
        server = create_server(services, gate, options.address, 0)
    gc.freeze()  # Or each full collection would scan the libraries' objects, and stall every page.
    stopping, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopping.set))
    with ExitStack() as cleanup:
        server.start()
        cleanup.callback(server.unlisten)
        if dispatcher:
            dispatcher.start()
            cleanup.callback(dispatcher.stop)
        if demo:
            cleanup.enter_context(demo)
        host = f"[{options.address}]" if ":" in options.address else options.address
        home = f"http://{host}:{server.port}{options.prefix}/"
        print(f"Tellurix is at {home}\nIts manual is at {home}manual/", flush=True)
        print(f"The catalogue is {catalogue.location}. Stop with Ctrl-C.", flush=True)
        await stopping.wait()


def _check_without_accounts(options: Options) -> None:
    same = " --db URL" if options.db else ""
    if options.oidc_issuer:
        raise InputError(
            "Nobody could sign in through --oidc-issuer, since the catalogue has no accounts. "
            f"Make the first with `tellurix user add NAME --openid{same}`."
        )
    if not (options.demo or is_loopback(options.address)):
        raise InputError(
            f"--address {options.address} would open the catalogue to the network, and it has no "
            f"logins. Make an account first, with `tellurix user add NAME{same}`, or serve a "
            "public demo with --demo."
        )


def _check_provider(options: Options) -> None:
    if bool(options.oidc_issuer) != bool(options.oidc_client_id):
        raise InputError("OpenID Connect needs both --oidc-issuer and --oidc-client-id. Give both.")
    if options.oidc_issuer and not is_safe(options.oidc_issuer):
        raise InputError(
            f"--oidc-issuer {options.oidc_issuer} is not secure. Give an https:// URL."
        )


COMMANDS = [serve]
