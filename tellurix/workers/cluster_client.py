"""Reaching a Dask scheduler, and finding which release its workers have."""

import asyncio
import logging
import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tellurix_engine import __version__
from tellurix_engine.errors import InputError

try:
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port
except ImportError:
    raise InputError('--scheduler needs Dask: pip install "tellurix[cluster]".') from None

CONNECT_S = 3.0
ANSWER_S = 30.0
_VERSION = pkgutil.resolve_name, "tellurix_engine:__version__"
"""A call that any Python can unpickle."""


def check_address(address: str) -> None:
    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise InputError(
            f"--scheduler {address:.100} is not the address of a Dask scheduler. Give "
            "tcp://HOST:PORT or tls://HOST:PORT."
        ) from None


def connect(address: str, security: Any = None) -> Any:
    logging.getLogger("distributed.client").addFilter(_is_worth_logging)
    return Client(address, timeout=CONNECT_S, set_as_default=False, security=security)


def releases(client: Any) -> dict[str, str | None]:
    """Return each worker's release of Tellurix by its address, or `None` if it has none."""
    found = client.run(*_VERSION, on_error="return")
    return {address: each if isinstance(each, str) else None for address, each in found.items()}


@contextmanager
def checked_client(address: str) -> Iterator[Any]:
    """Connect for one run. Refuse a cluster that is out of reach, empty, or of another release."""
    check_address(address)
    try:
        client = connect(address)
    except Exception as error:  # Dask raises many kinds, for sockets, TLS and time-outs.
        raise InputError(
            f"The Dask scheduler {address} is out of reach: {cause(error)}. Check the address, and "
            "that it is running."
        ) from None
    try:
        if not (found := releases(client)):
            raise InputError(f"The Dask scheduler {address} has no workers. Start some first.")
        found[address] = None
        with suppress(Exception):
            found[address] = client.run_on_scheduler(*_VERSION)
        for where, release in found.items():
            if release != __version__:
                what = "scheduler" if where == address else "worker"
                has = f"Tellurix {release}" if release else "no Tellurix"
                raise InputError(f"The Dask {what} {where} has {has}. Install {__version__} there.")
        yield client
    finally:
        with suppress(OSError):
            client.close()


def cause(error: BaseException) -> str:
    return str(error).rstrip(".") or type(error).__name__


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A log filter that drops Dask's traceback for a reconnection that we cancelled ourselves."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))
