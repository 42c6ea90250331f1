"""Read many files into one table, and report on each."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from engine.data.formats import edi, foreign, table
from engine.data.formats.checks import distinct_names
from engine.data.formats.sources import FileReport, Source, from_paths, from_uploads, unpack
from engine.data.formats.text import decode
from engine.data.table import DataTable
from engine.errors import InputError

_READERS = ((edi.recognises, edi.read), (table.recognises, table.read))
"""A format is a test on the text, and `read(text, fallback_name) -> (table, notes)`."""

_Outcome = tuple[FileReport, DataTable | None]


@dataclass(frozen=True)
class Survey:
    """The data of every file that could be read (`None` if none could), and a report on each."""

    data: DataTable | None
    files: tuple[FileReport, ...]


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
    text, text_notes = decode(content)
    for recognises, read in _READERS:
        if text and recognises(text):
            try:
                data, notes = read(text, path.stem.strip() or "site")
            except InputError as error:
                return FileReport(name, "failed", (str(error),)), None
            return FileReport(name, "read", text_notes + notes), data

    if text and (kind := foreign.describe(text)):
        cause = f"It is {kind}, which Tellurix does not read yet."
        return _skipped(name, f"{cause} To use it, export impedance EDI or a data table.")
    cause = (
        "It is neither EDI nor a table whose header has period_s with component and real, or "
        "with rho_a and phase_deg."
    )
    if text is None:
        cause = "It is not a text file."
    elif not text.strip():
        cause = "It is empty."
    if path.suffix.lower() == ".edi":  # Whatever is inside, the user counts on it for a site.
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
