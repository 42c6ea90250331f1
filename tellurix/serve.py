"""`tellurix serve`: the catalogue, its workers and the web server, in one process."""

import asyncio
import errno
import ipaddress
import logging
import signal
from contextlib import ExitStack
from typing import TYPE_CHECKING

from db.catalogue import Catalogue
from db.errors import Unavailable
from engine.errors import InputError
from engine.linalg.threads import available_cores, set_threads
from tellurix.workers import Dispatcher

if TYPE_CHECKING:
    from panel.io.server import Server

    from webapp.visit import Services

DEFAULT_PORT = 5006


def serve(address: str, port: int | None, url: str | None, workers: int | None) -> None:
    """Serve until interrupted. With no workers, runs wait for another server on the catalogue."""
    _check_loopback(address)
    logging.getLogger("tellurix").propagate = False  # Or the root logger would repeat each line.
    count = min(2, available_cores()) if workers is None else workers
    try:
        catalogue = Catalogue(url)
    except Unavailable as error:
        raise InputError(str(error)) from None
    with catalogue:
        asyncio.run(_serve(catalogue, address, port, count))


async def _serve(catalogue: Catalogue, address: str, port: int | None, workers: int) -> None:
    from webapp.visit import Services

    set_threads(1)  # The cores belong to the workers.
    dispatcher = Dispatcher(catalogue, workers) if workers else None
    services = Services(catalogue, lambda: bool(dispatcher and dispatcher.compiling))
    server = _bind(services, address, port)
    stopping, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopping.set))
    with ExitStack() as cleanup:
        server.start()
        cleanup.callback(server.unlisten)
        if dispatcher:
            dispatcher.start()
            cleanup.callback(dispatcher.stop)
        host = f"[{address}]" if ":" in address else address
        print(f"Tellurix is at http://{host}:{server.port}/", flush=True)
        print(f"The catalogue is {catalogue.location}. Stop with Ctrl-C.", flush=True)
        await stopping.wait()


def _bind(services: "Services", address: str, port: int | None) -> "Server":
    from webapp.server import create_server

    try:
        return create_server(services, address, DEFAULT_PORT if port is None else port)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return create_server(services, address, 0)
        raise InputError(
            f"Cannot listen on {address}, port {port or DEFAULT_PORT}: {error.strerror}. "
            "Choose another --port."
        ) from None


def _check_loopback(address: str) -> None:
    try:
        if address == "localhost" or ipaddress.ip_address(address).is_loopback:
            return
    except ValueError:
        pass
    raise InputError(
        f"--address {address} would open the catalogue to the network, and this server has no "
        "logins. Leave --address out; from another machine, connect through an SSH tunnel."
    )
