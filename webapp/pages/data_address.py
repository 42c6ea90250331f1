"""The Data page's choices in its address. Those too long for one are kept under their hash."""

import hashlib
import json
import re
import time
from contextlib import suppress
from pathlib import Path

from engine.conventions import Json
from engine.errors import InputError
from engine.folders import data_folder
from engine.output.folder import write_file
from webapp.visit import MAX_ADDRESS, Visit, link

KEPT_DAYS = 90
"""A draft that nobody has opened for this long is removed. Datasets are kept for good."""


def remember(visit: Visit, choices: Json, **place: object) -> None:
    """Write the address that brings these choices back. It may raise an `InputError`."""
    if len(link("data", **place, choices=choices)) <= MAX_ADDRESS:
        visit.remember("data", **place, choices=choices)
        return
    content = json.dumps(choices, separators=(",", ":")).encode()
    key = hashlib.sha256(content).hexdigest()[:32]
    if not (path := _path(key)).exists():
        write_file(path, content)
        _remove_old(path.parent)
    visit.remember("data", **place, draft=key)


def recall(visit: Visit) -> Json:
    """Return the choices that the address holds or names."""
    if not (key := visit.word("draft")):
        return visit.mapping("choices")
    if re.fullmatch("[0-9a-f]{32}", key):
        with suppress(OSError, ValueError):
            choices = dict(json.loads(_path(key).read_bytes()))
            _path(key).touch()
            return choices
    raise InputError(
        f"The choices that this address names are not on this server, which keeps them for "
        f"{KEPT_DAYS} days unless they become a dataset. Open the survey again from Data."
    )


def _path(key: str) -> Path:
    return data_folder() / "drafts" / f"{key}.json"


def _remove_old(folder: Path) -> None:
    oldest = time.time() - KEPT_DAYS * 86_400
    for path in folder.glob("*.json"):
        with suppress(OSError):
            if path.stat().st_mtime < oldest:
                path.unlink()
