"""Network addresses, as the gate tells them apart."""

from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ip_address(host).is_loopback
    return False


def network_of(address: str | None) -> str:
    """Return what one client holds: an IPv4 address, or a whole /64 of IPv6."""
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
