"""The result folder: everything that a run found, and enough to run it again."""

import io
import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tellurix_engine import __version__, stored_settings
from tellurix_engine.appraisal.methods.ensemble.method import member_paths
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Member, Result
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.model_file import grids_to_json, model_to_json
from tellurix_engine.io.syntax.json_file import read_json
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.results.contents import ARRAYS, NAMES, files_of_result
from tellurix_engine.results.distortion_table import distortion_csv
from tellurix_engine.results.layer_tables import layer_tables
from tellurix_engine.results.replacing import replace_files

FORMAT_VERSION = 1
_NOT_SETTINGS = ("format_version", "tellurix_version", "method", "files", "source")


def result_files(result: Result) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file. `arrays.npz` comes last, and lists them all."""
    names = []
    for name, content in _readable_files(result):
        names.append(name)
        yield name, content
    yield ARRAYS, _arrays_file(result, [*names, ARRAYS])


def _readable_files(result: Result) -> Iterator[tuple[str, bytes]]:
    from tellurix_engine.plotting.figures import figures  # Matplotlib is slow to load.

    files = {"data": "observed.csv"} | {
        role: f"{role}.json" for role in ("model", "start", "reference") if role in result.models
    }
    head = {"format_version": FORMAT_VERSION, "tellurix_version": __version__}
    head["method"] = result.method
    yield (
        "settings.json",
        _json({**head, **result.settings, "files": files, "source": result.source}),
    )
    yield "observed.csv", write_table(result.observed).encode()
    for name, model in result.models.items():
        yield f"{name}.json", model_to_json(model).encode()
    for name in result.predictions:
        prefix = "" if name == "model" else f"{name}_"
        yield f"{prefix}predicted.csv", write_table(result.predicted(name)).encode()
    if result.grids:
        yield f"{result.method}.json", grids_to_json(result.model, result.grids).encode()
    for name, table in layer_tables(result.model, result.summary).items():
        yield name, table.as_csv()
    if distortion := distortion_csv(result.summary):
        yield "distortion.csv", distortion
    yield from member_files(result.members)
    yield "summary.json", _json({**head, **result.summary, "notes": result.notes})
    yield from figures(result)


def _arrays_file(result: Result, files: list[str]) -> bytes:
    """Return every array, the order of the models, and the names of the files."""
    names = {"models": [*result.models], "predictions": [*result.predictions], "files": files}
    packed = io.BytesIO()
    arrays: Json = {NAMES: np.str_(json.dumps(names)), **result.arrays}
    np.savez_compressed(packed, **arrays)
    return packed.getvalue()


def member_files(members: Iterable[Member]) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each member's two model files."""
    for member in members:
        file, trial_file = member_paths(member.index)
        yield file, model_to_json(member.model).encode()
        yield trial_file, model_to_json(member.trial).encode()


def write_result(result: Result, folder: str | Path) -> Path:
    """Write the result folder whole, in place of any earlier result, and return its path."""
    folder = Path(folder)
    replace_files(folder, result_files(result), files_of_result(folder))
    return folder


def write_file(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, so that a full disk cannot spoil an earlier one."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
            path.write_bytes(content)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another place."
        ) from None


@dataclass(frozen=True)
class SavedSettings:
    """A `settings.json`, read back."""

    method: str | None
    settings: Json
    profile: Json
    """The profile settings that made `observed.csv` from the original files."""
    files: dict[str, Path]
    """Where its `data`, `model`, `start` and `reference` lie, as far as it has them."""


def read_settings(path: Path) -> SavedSettings:
    """Read a result folder's `settings.json`, or a plain object of settings."""
    path = path / "settings.json" if path.is_dir() else path
    content = read_json(path)
    if content.get("format_version", FORMAT_VERSION) not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path}: was written by a newer Tellurix. Upgrade to read it.")
    if "tellurix_version" in content:
        content = stored_settings.of_run(content)
    try:
        return SavedSettings(
            method=str(content["method"]) if "method" in content else None,
            settings={name: value for name, value in content.items() if name not in _NOT_SETTINGS},
            profile=dict(content.get("source", {}).get("profile", {})),
            files={role: path.parent / name for role, name in content.get("files", {}).items()},
        )
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{path}: files or source is not as Tellurix wrote it. Remove it."
        ) from None


def _json(content: Json) -> bytes:
    return (json.dumps(content, indent=1, allow_nan=False) + "\n").encode()
