"""Read many files into one table, and report on each."""

import hashlib
import importlib
import os
import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path, PurePosixPath

import numpy as np

from engine.data.formats import foreign
from engine.data.formats.checks import distinct_names
from engine.data.formats.format import Format
from engine.data.formats.sources import FileReport, Source, from_paths, from_uploads, unpack
from engine.data.formats.text import decode
from engine.data.formats.tidy import tidy
from engine.data.table import DataTable
from engine.errors import InputError

_SITE_SUFFIXES = (".edi", ".zss", ".zrr", ".zmm", ".j", ".avg", ".emdata")
_BINARY = {
    b"\xd0\xcf\x11\xe0": "It is an old or locked Office file. Save a table as xlsx or CSV.",
    **dict.fromkeys(
        (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!"), "It is an archive, but no zip. Unpack it first."
    ),
}

_Outcome = tuple[FileReport, DataTable | None]


@dataclass(frozen=True)
class Survey:
    """The data of every file that could be read (`None` if none could), and a report on each."""

    data: DataTable | None
    files: tuple[FileReport, ...]


@cache
def known_formats() -> tuple[Format, ...]:
    """Return the `FORMAT` of each module of this package, in the order in which they are tried."""
    modules = [
        importlib.import_module(f"{__package__}.{module.name}")
        for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    ]
    found = [module.FORMAT for module in modules if hasattr(module, "FORMAT")]
    return tuple(sorted(found, key=lambda format: format.generic))


def read_files(files: Iterable[tuple[str, bytes]]) -> Survey:
    """Read (name, content) pairs. Only too many files or bytes raise an `InputError`."""
    return _read(from_uploads(files))


def read_paths(paths: Iterable[str | os.PathLike[str]]) -> Survey:
    """Read files, folders and zips. A missing path raises an `InputError`, as the limits do."""
    return _read(from_paths(paths))


def _read(sources: Iterable[Source]) -> Survey:
    outcomes: list[_Outcome] = []
    originals: dict[bytes, str] = {}
    for file in unpack(sources):
        if isinstance(file, FileReport):
            outcomes.append((file, None))
            continue
        name, content = file
        digest = hashlib.sha256(content).digest()
        if digest in originals:
            outcomes.append(_skipped(name, f"It is an exact copy of {originals[digest]}."))
            continue
        outcomes.append(_read_one(name, content))
        if outcomes[-1][0].status == "read":
            originals[digest] = name
    return _join(outcomes)


def _read_one(name: str, content: bytes) -> _Outcome:
    path = PurePosixPath(name.replace("\\", "/"))
    stem = path.name if path.parent.suffix.lower() == ".xlsx" else path.stem
    text, text_notes = decode(content)
    for format in known_formats():
        if text and format.recognises(text):
            try:
                with np.errstate(all="ignore"):  # What overflows is missing, and `tidy` says so.
                    data, notes = format.read(text, stem.strip() or "site")
                    data, tidied = tidy(data, format.verbatim)
            except InputError as error:
                return FileReport(name, "failed", (str(error),), format=format.name), None
            notes = tuple(dict.fromkeys(text_notes + notes + tidied))
            return FileReport(name, "read", notes, format=format.name), data

    if text and (description := foreign.describe(text)):
        return _skipped(name, description)
    cause = (
        "It is in no format that Tellurix reads. A table needs a heading for the period or "
        "frequency and headings for its values, such as period_s, rho_a and phase_deg."
    )
    if text is None:
        cause = next(
            (cause for mark, cause in _BINARY.items() if content.startswith(mark)),
            "It is not a text file.",
        )
    elif not text.strip():
        cause = "It is empty."
    if (
        path.suffix.lower() in _SITE_SUFFIXES
    ):  # Whatever is inside, the user counts on it for a site.
        return FileReport(name, "failed", (f"{cause} Copy or export it again.",)), None
    return _skipped(name, cause)


def _skipped(name: str, note: str) -> _Outcome:
    return FileReport(name, "skipped", (note,)), None


def _join(outcomes: list[_Outcome]) -> Survey:
    """Stack the tables, renaming each site whose name an earlier file has taken."""
    given = [site.name for _, data in outcomes if data is not None for site in data.sites]
    names = iter(distinct_names(given))
    reports, tables = [], []
    for report, data in outcomes:
        if data is not None:
            sites = tuple(replace(site, name=next(names)) for site in data.sites)
            renamed = tuple(
                f"An earlier file also has a site {old.name}, so this one is called {new.name}."
                for old, new in zip(data.sites, sites, strict=True)
                if old.name != new.name
            )
            tables.append(replace(data, sites=sites))
            report = replace(
                report, notes=report.notes + renamed, sites=tuple(site.name for site in sites)
            )
        reports.append(report)
    return Survey(DataTable.join(tables) if tables else None, tuple(reports))
