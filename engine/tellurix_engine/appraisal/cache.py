"""Arrays that are worked out once for a model, and kept in the user's cache folder.

Every worker and command finds them there. Deleting the folder costs only time.
"""

import hashlib
import os
import zipfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from tokenize import TokenError

import numpy as np

from tellurix_engine import __version__
from tellurix_engine.conventions import AnyArray
from tellurix_engine.user_dirs import cache_folder

CACHE_BYTES = 2_000_000_000
"""For each kind. A regional 3-D model takes up to 0.7 GB."""


def cached(
    kind: str,
    depends_on: Iterable[AnyArray],
    compute: Callable[[], Sequence[AnyArray]],
    at_hand: dict[str, Sequence[AnyArray]],
) -> Sequence[AnyArray]:
    """Return what `compute` gave for these arrays, and call it if that is no longer kept.

    `at_hand` holds it in memory too, for the rest of a run.
    """
    key = hashlib.sha256(__version__.encode())
    for array in depends_on:
        key.update(array.tobytes())
    path = cache_folder() / kind / f"{key.hexdigest()[:32]}.npz"
    if (parts := at_hand.get(path.name) or _recall(path)) is None:
        _remember(path, parts := compute())
    at_hand[path.name] = parts
    return parts


def _recall(path: Path) -> Sequence[AnyArray] | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            parts = [stored[f"arr_{at}"] for at in range(int(stored["count"]))]
        path.touch()
    except (OSError, ValueError, EOFError, KeyError, SyntaxError, TokenError, zipfile.BadZipFile):
        return None
    return parts


def _remember(path: Path, parts: Sequence[AnyArray]) -> None:
    """Store the parts if the disk allows, and drop the least recently used beyond the limit."""
    partial = path.with_suffix(f".{os.getpid()}.npz")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.parent.chmod(0o700)  # The parts tell of a project's model and data.
        try:
            np.savez(partial, *parts, count=len(parts))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        total = 0
        for file in sorted(path.parent.iterdir(), key=lambda file: -file.stat().st_mtime):
            total += file.stat().st_size
            if total > CACHE_BYTES:
                file.unlink()
