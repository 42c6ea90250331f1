"""Which files of a folder belong to the result in it. All others are the user's own."""

import json
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_engine.io.result_files import is_result_folder
from tellurix_engine.io.syntax.json_file import read_json

ARRAYS, NAMES = "arrays.npz", "_names"
USUAL_FILES = (
    *("settings.json", "summary.json", "observed.csv", "model.json", "predicted.csv"),
    *(ARRAYS, "model.png"),
)
"""The files that every result has."""
DAMAGED = (EOFError, KeyError, OSError, TypeError, ValueError, zipfile.BadZipFile, zlib.error)
"""The exceptions that reading a damaged `arrays.npz` can raise."""

# Release 0.1.0 did not list a folder's files. These are all the figures and tables that it wrote.
_UNLISTED_FIGURES = (
    *("anisotropy", "anisotropy_by_model", "anisotropy_maps", "body", "by_layers", "changes"),
    *("convergence", "density", "fit", "importance", "maps", "members", "next_sites", "pair"),
    *("parameters", "recovery", "resolution", "resolved", "slices", "spectrum", "spread"),
    "tradeoff",
)
_UNLISTED_TABLES = ("layers", "minima", "by_layers", "sensitivity", "tradeoff")


def stored_names(folder: Path) -> dict[str, list[str]]:
    """Return the lists of `models`, `predictions` and `files`, as far as the folder has them."""
    with suppress(*DAMAGED), np.load(folder / ARRAYS, allow_pickle=False) as packed:
        lists = dict(json.loads(packed[NAMES].item()))
        return {kind: [*filter(stays_inside, names)] for kind, names in lists.items()}
    return {}


def files_of_result(folder: Path) -> list[str]:
    """Return the names of the files of the result in a folder; none if it holds no result."""
    if listed := stored_names(folder).get("files"):
        return listed
    if not is_result_folder(folder) or not (folder / "observed.csv").is_file():
        return []
    settings, stored = json_or_empty(folder / "settings.json"), stored_names(folder)
    members = (folder / "members").glob("[0-9][0-9][0-9][0-9]*.json")
    names = [
        *USUAL_FILES,
        *(f"{name}.json" for name in [settings.get("method"), *stored.get("models", ())]),
        *(f"{name}_predicted.csv" for name in stored.get("predictions", ())),
        *(f"{name}.png" for name in _UNLISTED_FIGURES),
    ]
    if settings.get("method") == "ensemble":
        names += [f"members/{path.name}" for path in members]
    if "thickness_m" in json_or_empty(folder / "model.json"):
        names += [f"{name}.csv" for name in _UNLISTED_TABLES]
    return [name for name in dict.fromkeys(names) if stays_inside(name)]


def stays_inside(name: object) -> bool:
    """Whether a name that was read from a file is a path inside its folder."""
    return isinstance(name, str) and not Path(name).anchor and ".." not in Path(name).parts


def json_or_empty(path: Path) -> Json:
    try:
        return read_json(path)
    except InputError:
        return {}
