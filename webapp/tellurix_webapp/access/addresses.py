"""Checks of host names, client addresses and URLs."""

from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ip_address(host).is_loopback
    return False


def network_of(address: str | None) -> str:
    """Return the key by which a client is rate-limited: its IPv4 address, or its IPv6 /64."""
    if address and ":" in address and "." not in address:
        return str(ip_network(f"{address.partition('%')[0]}/64", strict=False))
    return address or ""


def is_safe(url: str) -> bool:
    """Whether a URL has TLS, or is on this machine."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    host = parts.hostname or ""
    return (parts.scheme == "https" and bool(host)) or (
        parts.scheme == "http" and is_loopback(host)
    )
