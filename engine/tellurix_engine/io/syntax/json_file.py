"""Reading a JSON file, such as a model or saved settings, however it was saved."""

import json
from pathlib import Path

from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import decode

MAX_JSON_BYTES = 50_000_000


def read_json(path: Path, limit: int | None = None) -> Json:
    """Return the object in a file, or raise an `InputError` that names the file and the place."""
    limit = limit or MAX_JSON_BYTES
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 10**6} MB.")
    try:
        found = json.loads(decode(content)[0] or "")
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: is not valid JSON at line {error.lineno}, column {error.colno} "
            f"({error.msg}). Correct it there, or check that this is the right file, and whole."
        ) from None
    except (RecursionError, ValueError):
        found = None
    if not isinstance(found, dict):
        raise InputError(
            f"{path}: must hold one JSON object, {{...}}. Check that it is the right file."
        )
    return found
