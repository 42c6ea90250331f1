"""Recognise the output of inversions among a survey's files, so that it is not read as data."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

EXPORT = 2
"""The highest `export_rank`."""
_SETTINGS = "settings.json"
_OUR_SETTINGS = b'"tellurix_version"'
_OBSERVED = "observed.csv"
_OUR_EDI = 'FILEBY="Tellurix"'
_PROBE_BYTES = 1000
_WRITTEN = re.compile(
    r"(members/)?[^/]+\.(json|npz|png)|arrays\.npz/[^/]+"
    r"|(observed|(\w+_)?predicted|layers|minima|by_layers|sensitivity|tradeoff)\.csv"
)
_RESPONSE = re.compile(
    r"(_(NLCG|LBFGS|DCG)_\d+\.(dat|res)|\.resp|(^|/)predicted\.dat)$", re.IGNORECASE
)


def result_files(files: Iterable[tuple[str, bytes]]) -> set[str]:
    """Return the names of the files that Tellurix wrote into result folders.

    Any other file in such a folder is the user's own.
    """
    paths = {name: (_path(name), content) for name, content in files}
    folders = {
        path.parent
        for path, content in paths.values()
        if path.name == _SETTINGS and _OUR_SETTINGS in content
    }
    return {
        name
        for name, (path, _) in paths.items()
        for folder in folders.intersection(list(path.parents)[:2])
        if _WRITTEN.fullmatch(path.relative_to(folder).as_posix())
    }


def is_result_folder(folder: Path) -> bool:
    """Whether a run wrote its result into this folder. The result need not be whole."""
    with suppress(OSError), (folder / _SETTINGS).open("rb") as file:
        return _OUR_SETTINGS in file.read()
    return False


def is_in_result(path: Path) -> bool:
    """Whether this is one of the files that Tellurix wrote into a result folder on disk."""
    return bool(_WRITTEN.fullmatch(path.name)) and is_result_folder(path.parent)


def is_observed(name: str) -> bool:
    return _path(name).name == _OBSERVED


def is_response(name: str) -> bool:
    """Whether the name is one that ModEM, MARE2DEM or WSINV3DMT gives to a model's response."""
    return bool(_RESPONSE.search(name) or re.search(r"_resp\.\d+(_\d+)?$", name))


def export_rank(text: str) -> int:
    """Return 0 for another program's file, 1 for an EDI file of ours, and 2 for another export."""
    start = text[:_PROBE_BYTES]
    if start.startswith("site,x_m,y_m,z_m,period_s,") or "Written by Tellurix" in start:
        return EXPORT
    return 1 if _OUR_EDI in start else 0


def is_our_edi(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return _OUR_EDI.encode() in file.read(_PROBE_BYTES)
    return False


def _path(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))
