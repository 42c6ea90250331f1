"""`tellurix serve`: the catalogue, its workers and the web server, in one process."""

import asyncio
import errno
import gc
import logging
import signal
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tellurix.workers import Dispatcher
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import Unavailable
from tellurix_db.queue.limits import Limits, Room
from tellurix_db.storage.file_permissions import make_private_folder
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.threads import available_cores, set_threads
from tellurix_webapp.access.addresses import is_loopback, is_safe
from tellurix_webapp.access.quotas import Quotas

if TYPE_CHECKING:
    from panel.io.server import Server

    from tellurix_webapp.access.gate import Gate
    from tellurix_webapp.visit import Services

DEFAULT_PORT = 5006
MOST_DEMO_HOURS = 24 * 365


@dataclass(frozen=True)
class Options:
    """See `tellurix serve --help`."""

    address: str = "127.0.0.1"
    port: int | None = None
    db: str | None = field(default=None, repr=False)
    workers: int | None = None
    scheduler: str | None = None
    run_seconds: float | None = None
    run_memory_gb: float | None = None
    prefix: str = ""
    behind_proxy: bool = False
    oidc_issuer: str = ""
    oidc_client_id: str = ""
    oidc_client_secret: str | None = field(default=None, repr=False)
    oidc_claim: str = "email"
    oidc_audiences: str = ""
    demo: bool = False
    demo_hours: float = Quotas.hours
    demo_upload_mb: float = Quotas.upload_bytes / 1e6
    demo_cells: int = Quotas.cells
    demo_runs_per_hour: int = Quotas.runs_per_hour

    def quotas(self) -> Quotas:
        return Quotas(
            hours=min(self.demo_hours, MOST_DEMO_HOURS),
            upload_bytes=round(self.demo_upload_mb * 1e6),
            cells=self.demo_cells,
            run_seconds=self.run_seconds or Quotas.run_seconds,
            runs_per_hour=self.demo_runs_per_hour,
        )

    def limits(self) -> Limits:
        seconds = self.quotas().run_seconds if self.demo else self.run_seconds
        if self.run_memory_gb is None:
            return Limits(seconds)
        return Limits(seconds, round(self.run_memory_gb * 1e9))


def serve(options: Options) -> None:
    """Serve until interrupted. With no workers, runs wait for another server on the catalogue."""
    _check_provider(options)
    limits = options.limits()
    logging.getLogger("tellurix").propagate = False  # Or the root logger would repeat each line.
    try:
        with Catalogue(options.db) as catalogue:
            if not catalogue.accounts.exist():
                _check_without_accounts(options)
            asyncio.run(_serve(catalogue, options, limits))
    except Unavailable as error:
        raise InputError(str(error)) from None


async def _serve(catalogue: Catalogue, options: Options, limits: Limits) -> None:
    from tellurix_webapp.access.demo import Demo
    from tellurix_webapp.access.gate import Gate
    from tellurix_webapp.access.openid import Provider
    from tellurix_webapp.drafts import drafts_of
    from tellurix_webapp.visit import Services

    set_threads(1)  # The cores belong to the workers.
    workers = min(2, available_cores()) if options.workers is None else options.workers
    dispatcher = None
    if workers or options.scheduler:
        dispatcher = Dispatcher(catalogue, workers, scheduler=options.scheduler, limits=limits)
    stated = None if limits.run_bytes is None else Room(limits.run_bytes)
    catalogue.database.room = lambda: dispatcher.room if dispatcher else stated
    make_private_folder(drafts_of(None))
    demo = Demo(catalogue, options.quotas()) if options.demo else None
    client = options.oidc_client_id, options.oidc_client_secret, options.oidc_claim
    audiences = tuple(options.oidc_audiences.replace(",", " ").split())
    provider = Provider(options.oidc_issuer, *client, audiences) if options.oidc_issuer else None
    gate = Gate(
        catalogue, options.prefix, behind_proxy=options.behind_proxy, provider=provider, demo=demo
    )
    services = Services(catalogue, lambda: bool(dispatcher and dispatcher.compiling))
    server = _bind(services, gate, options.address, options.port)
    gc.freeze()  # Or each full collection would hold up every page to go through the libraries.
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
        print(f"Tellurix is at http://{host}:{server.port}{options.prefix}/", flush=True)
        print(f"The catalogue is {catalogue.location}. Stop with Ctrl-C.", flush=True)
        await stopping.wait()


def _bind(services: "Services", gate: "Gate", address: str, port: int | None) -> "Server":
    from tellurix_webapp.server import create_server

    try:
        return create_server(services, gate, address, DEFAULT_PORT if port is None else port)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return create_server(services, gate, address, 0)
        raise InputError(
            f"Cannot listen on {address}, port {port or DEFAULT_PORT}: {error.strerror}. "
            "Choose another --port or --address."
        ) from None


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
