"""Checks on the names, tags and notes that people type."""

import unicodedata
from collections.abc import Iterable

from tellurix_engine.errors import InputError

MAX_NAME = 200
MAX_WORD = 50
MAX_TAG = 50
MAX_TAGS = 30
MAX_NOTES = 20_000


def checked_name(text: str, what: str, limit: int = MAX_NAME) -> str:
    """Return the text on one line with single spaces. `what` is like "run's name"."""
    name = " ".join(text.split())
    if not name:
        raise InputError(f"The {what} is empty. Give it 1 to {limit} characters.")
    return _checked(name, what, limit)


def checked_notes(text: str) -> str:
    return _checked(text.strip(), "note", MAX_NOTES)


def checked_tags(tags: Iterable[str]) -> list[str]:
    """Return the distinct tags that are not blank. A bare string is one tag."""
    given = [tags] if isinstance(tags, str) else tags
    kept = sorted({checked_name(tag, "tag", MAX_TAG) for tag in given if tag.strip()})
    if len(kept) > MAX_TAGS:
        raise InputError(f"There are {len(kept)} tags; a run can have {MAX_TAGS}. Remove some.")
    return kept


def folded(text: str) -> str:
    """Return the form in which text is searched. SQLite alone would fold only ASCII letters."""
    return unicodedata.normalize("NFKC", text).casefold()


def storable(text: str) -> str:
    """Put "?" for NUL and lone surrogates, which database drivers refuse."""
    return text.replace("\0", "?").encode(errors="replace").decode()


def _checked(text: str, what: str, limit: int) -> str:
    if len(text) > limit:
        raise InputError(
            f"The {what} has {len(text):,} characters; the limit is {limit:,}. Shorten it."
        )
    for character in text:
        if unicodedata.category(character) in ("Cc", "Cs") and character not in "\t\r\n":
            raise InputError(
                f"The {what} holds the unprintable character U+{ord(character):04X}. Remove it."
            )
    return text
