"""Keeping a SQLite catalogue, with its password hashes and keys, from other local users."""

import glob
import logging
import os
import stat
import threading
from contextlib import suppress
from pathlib import Path

_SIDE_FILES = ("", "-wal", "-shm", "-journal", ".schema-*.bak")
_creating = threading.Lock()
"""Held while a file is created, since closing a file drops this process's locks on it."""

logger = logging.getLogger("tellurix.catalogue")


def create_private(file: Path) -> None:
    """Make an empty file for its owner alone, unless it exists. Its side files take its mode."""
    with _creating, suppress(OSError):  # SQLite will report a place that cannot be written.
        file.resolve().touch(0o600, exist_ok=False)


def make_private(file: Path) -> None:
    """Remove other users' access to a catalogue, its side files and its safety copies."""
    if os.name != "posix":
        return
    real = file.resolve()
    patterns = [glob.escape(real.name) + ending for ending in _SIDE_FILES]
    for path in [path for pattern in patterns for path in real.parent.glob(pattern)]:
        try:
            _close_to_others(path)
        except FileNotFoundError:  # Another process has closed the catalogue meanwhile.
            pass
        except OSError as error:
            logger.warning(
                "Other users may be able to read %s, and its mode cannot be changed (%s). "
                "Its owner should run chmod go= on it.",
                path,
                error.strerror,
            )


def make_private_folder(folder: Path) -> None:
    """Make a folder for its owner alone, or close one that exists, if this user may."""
    with suppress(OSError):
        folder.parent.mkdir(0o700, parents=True, exist_ok=True)
        folder.mkdir(0o700, exist_ok=True)
        _close_to_others(folder)


def _close_to_others(path: Path) -> None:
    mode = stat.S_IMODE(path.stat().st_mode)
    # SQLite never makes a file with mode 660, so somebody has shared it with a group on purpose.
    is_for_a_group = mode & stat.S_IWGRP and not mode & stat.S_IRWXO
    if mode & 0o077 and not is_for_a_group:
        path.chmod(mode & ~0o077)
