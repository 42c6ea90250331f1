"""Read many files into one table, and report on each."""

import hashlib
import importlib
import os
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

import numpy as np

from engine.data.formats import foreign, line_file
from engine.data.formats.checks import distinct_names
from engine.data.formats.format import Format, Reading
from engine.data.formats.line_settings import LineFileSettings, Question, Unanswered
from engine.data.formats.line_systems import System, system_in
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
_Text = tuple[str, str, tuple[str, ...]]
"""A file's name, its text, and notes on how that was decoded."""
_NO_ANSWERS = LineFileSettings()


@dataclass(frozen=True)
class Survey:
    """The data of every file that could be read (`None` if none could), and a report on each."""

    data: DataTable | None
    files: tuple[FileReport, ...]
    questions: tuple[Question, ...] = ()
    """What must be said of airborne line files before they can be read."""

    def require_answers(self) -> None:
        """Raise `Unanswered` if a file waits for an answer, so that none is passed over."""
        if self.questions:
            raise Unanswered(self.questions)


@cache
def known_formats() -> tuple[Format, ...]:
    """Return the `FORMAT` of each module of this package, in the order in which they are tried."""
    places = importlib.import_module(__package__).__path__
    modules = [
        importlib.import_module(module.name)
        for module in pkgutil.iter_modules(places, f"{__package__}.")
    ]
    found = [module.FORMAT for module in modules if hasattr(module, "FORMAT")]
    return tuple(sorted(found, key=lambda format: format.generic))


def read_files(
    files: Iterable[tuple[str, bytes]], answers: LineFileSettings = _NO_ANSWERS
) -> Survey:
    """Read (name, content) pairs. Only too many files or bytes raise an `InputError`."""
    return _read(from_uploads(files), answers, ())


def read_paths(
    paths: Iterable[str | os.PathLike[str]], answers: LineFileSettings = _NO_ANSWERS
) -> Survey:
    """Read files, folders and zips. A missing path raises an `InputError`, as the limits do."""
    given = [Path(path) for path in paths]
    return _read(from_paths(given), answers, _systems_beside(given))


def _systems_beside(paths: list[Path]) -> Iterator[System]:
    """Yield what the .stm files that lie beside these files describe."""
    for folder in dict.fromkeys(path.parent for path in paths if path.is_file()):
        for file in unpack(from_paths(sorted(filter(Path.is_file, folder.glob("*.stm"))))):
            if isinstance(file, tuple) and (found := system_in(decode(file[1])[0] or "", file[0])):
                yield replace(found, is_given=False)


def _read(sources: Iterable[Source], answers: LineFileSettings, beside: Iterable[System]) -> Survey:
    outcomes: list[_Outcome] = []
    originals: dict[bytes, str] = {}
    systems: list[System] = []
    waiting: list[tuple[int, _Text]] = []
    for file in unpack(sources):
        if isinstance(file, FileReport):
            outcomes.append((file, None))
            continue
        name, content = file
        digest = hashlib.sha256(content).digest()
        if digest in originals:
            outcomes.append(_skipped(name, f"It is an exact copy of {originals[digest]}."))
            continue
        text, notes = decode(content)
        format = next((each for each in known_formats() if text and each.recognises(text)), None)
        if text and (system := None if format else system_in(text, name)):
            systems.append(system)
            said = "It describes the coils of an airborne system, for the line files given with it."
            outcomes.append((FileReport(name, "read", (said,), format="airborne system"), None))
        elif text and (
            format is line_file.FORMAT or (not format and line_file.fits(text, answers.of(name)))
        ):  # Its system may come later.
            waiting.append((len(outcomes), (name, text, notes)))
            outcomes.append(_skipped(name, ""))
        elif text and format:
            outcomes.append(_read_one((name, text, notes), format.read, format))
        else:
            outcomes.append(_unknown(name, content, text))
        if outcomes[-1][0].status == "read" or (waiting and waiting[-1][0] == len(outcomes) - 1):
            originals[digest] = name

    questions: list[Question] = []
    systems += beside if waiting else ()
    for at, held in waiting:
        own = answers.of(held[0])
        read = partial(line_file.read, answers=own, systems=systems, ask=questions, file=held[0])
        outcomes[at] = _read_one(held, read, line_file.FORMAT)
    survey = _join(outcomes)
    # Beside other data, a table with no channel in sight may be anything, and stops nothing.
    return replace(survey, questions=tuple(q for q in questions if q.channels or not survey.data))


def _read_one(file: _Text, read: Callable[[str, str], Reading], format: Format) -> _Outcome:
    name, text, text_notes = file
    path = PurePosixPath(name.replace("\\", "/"))
    stem = path.name if path.parent.suffix.lower() == ".xlsx" else path.stem
    try:
        with np.errstate(all="ignore"):  # What overflows is missing, and `tidy` says so.
            data, notes = read(text, stem.strip() or "site")
            data, tidied = tidy(data, format.verbatim)
    except InputError as error:
        return FileReport(name, "failed", (str(error),), format=format.name), None
    notes = tuple(dict.fromkeys(text_notes + notes + tidied))
    return FileReport(name, "read", notes, format=format.name), data


def _unknown(name: str, content: bytes, text: str | None) -> _Outcome:
    path = PurePosixPath(name.replace("\\", "/"))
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
