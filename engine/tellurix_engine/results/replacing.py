"""Replacing a set of files in a folder: all of them, or none."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from tellurix_engine.errors import InputError


def replace_files(
    folder: Path, files: Iterable[tuple[str, bytes]], earlier: Collection[str]
) -> None:
    """Write `files` into a folder and remove the `earlier` ones. Every other file stays.

    Names are relative to the folder. The new files are first written to a hidden folder, so a
    failure changes nothing. All earlier files leave before the first new one arrives, so even a
    killed process leaves no mixture.
    """
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    stranded = False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".tellurix-", dir=folder))
        try:
            names = _stage(staging / "new", files)
            refuse_other_files(folder, names, earlier)
            leaving = [name for name in earlier if (folder / name).is_file()]
            _move_all(
                [(folder / name, staging / "old" / name) for name in leaving]
                + [(staging / "new" / name, folder / name) for name in names]
            )
            shutil.rmtree(staging / "old", ignore_errors=True)
        finally:
            stranded = any(path.is_file() for path in staging.glob("old/**/*"))
            shutil.rmtree(staging / "new" if stranded else staging, ignore_errors=True)
        made += [folder / parent for name in leaving for parent in Path(name).parents[:-1]]
    except OSError as error:
        state = f"its earlier files are in {staging / 'old'}" if stranded else "was left as it was"
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}), and {state}. Choose another place."
        ) from None
    finally:
        for path in made:
            with suppress(OSError):  # Only an empty folder is removed.
                path.rmdir()


def refuse_other_files(folder: Path, names: Iterable[str], earlier: Collection[str]) -> None:
    """Refuse to write over anything but an `earlier` file."""
    for name in names:
        path = folder / name
        if os.path.lexists(path) and not (name in earlier and path.is_file()):
            raise InputError(
                f"{folder}: writing there would replace {name}, which is not part of an earlier "
                "result. Move it, or choose another place."
            )


def _stage(folder: Path, files: Iterable[tuple[str, bytes]]) -> list[str]:
    names = []
    for name, content in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        names.append(name)
    return list(dict.fromkeys(names))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Rename files in order. After a failure or Ctrl-C, put them back."""
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        raise
