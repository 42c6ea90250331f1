"""The exceptions that the catalogue raises on purpose."""

from tellurix_engine.errors import InputError


class NotFound(InputError):
    """The catalogue has no such entry."""


class Outdated(InputError):
    """What the caller saw has changed since, so nothing was done."""


class Unavailable(Exception):
    """The database is locked, full or out of reach. The same call may succeed later."""
