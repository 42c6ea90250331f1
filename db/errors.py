"""The exceptions that the catalogue raises on purpose."""

from engine.errors import InputError


class NotFound(InputError):
    """The catalogue has no such entry."""


class Unavailable(Exception):
    """The database is locked, full or out of reach. The same call may succeed later."""
