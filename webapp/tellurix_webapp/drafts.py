"""Parts of an address that are too long for it, kept as files under their hash."""

import hashlib
import json
import re
import time
from contextlib import suppress
from pathlib import Path

from tellurix_db.access.actors import Actor
from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_engine.results.folder import write_file
from tellurix_engine.user_dirs import data_folder

KEPT_DAYS = 90
"""A draft that nobody has opened for this long is removed. Datasets are kept for good."""
VISITORS_DRAFTS = 20
"""The most drafts of a demo's visitor. They go with the scratch project."""


def drafts_of(actor: Actor | None) -> Path:
    """Return the folder of someone's drafts. Colleagues share one; a demo's visitors do not."""
    shared = data_folder() / "drafts"
    return shared / actor.name if actor and actor.is_visitor else shared


def key_of(value: object) -> str:
    return hashlib.sha256(compact(value).encode()).hexdigest()[:32]


def compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


class Drafts:
    """The drafts whose file names begin with `prefix`."""

    def __init__(self, actor: Actor | None, prefix: str) -> None:
        self._folder, self._prefix = drafts_of(actor), prefix
        self._most = VISITORS_DRAFTS if actor and actor.is_visitor else None

    def store(self, values: Json, key: str = "") -> str:
        """Keep the values under a key, by default their hash, and return the key."""
        key = key or key_of(values)
        is_new = not (path := self._path(key)).exists()
        write_file(path, compact(values).encode())
        if is_new:
            self._remove_old()
        return key

    def recall(self, key: str) -> Json:
        if re.fullmatch("[0-9a-f]{32}", key):
            with suppress(OSError, ValueError):
                values = dict(json.loads(self._path(key).read_bytes()))
                self._path(key).touch()
                return values
        raise InputError(
            f"The choices that this address names are not on this server, which keeps them for "
            f"{KEPT_DAYS} days unless they become a dataset or a run. Open the page from the bar."
        )

    def remove(self, key: str) -> None:
        self._path(key).unlink(missing_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{self._prefix}-{key}.json"

    def _remove_old(self) -> None:
        oldest = time.time() - KEPT_DAYS * 86_400
        with suppress(OSError):
            used = [(path.stat().st_mtime, path) for path in self._folder.glob("*.json")]
            for place, (when, path) in enumerate(sorted(used, reverse=True)):
                if when < oldest or (self._most is not None and place >= self._most):
                    path.unlink()
