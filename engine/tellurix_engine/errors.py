"""The exceptions that Tellurix raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something that the user gave cannot be used.

    The message is shown as it is, with no traceback: it names the file or setting, the place,
    and the remedy.
    """


class Cancelled(Exception):
    """The run was cancelled while it was working."""


@contextmanager
def prefixed(words: str, kind: type[InputError] = InputError) -> Iterator[None]:
    """Begin any refusal from the block with these words, such as the name of its file."""
    try:
        yield
    except InputError as error:
        raise kind(f"{words} {error}") from None
