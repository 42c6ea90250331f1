"""Read many files into one table, and report on each."""

import hashlib
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

import numpy as np

from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.discovery import defined_in
from tellurix_engine.errors import InputError
from tellurix_engine.io import foreign
from tellurix_engine.io.airborne import line_file
from tellurix_engine.io.airborne.settings import LineFileSettings, Question, Unanswered
from tellurix_engine.io.airborne.systems import System, system_in
from tellurix_engine.io.checks.common import CHECK
from tellurix_engine.io.checks.tidy import tidy
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.joining import FileResult, join
from tellurix_engine.io.result_files import export_rank, is_in_result, is_observed, result_files
from tellurix_engine.io.sources import FileReport, Source, from_paths, from_uploads, unpack
from tellurix_engine.io.syntax.text import composed, decode
from tellurix_engine.io.tables import long as table

_Text = tuple[str, str, tuple[str, ...]]
"""A file's name, its text, and notes on how that was decoded."""
_NO_ANSWERS = LineFileSettings()
_COPY = re.compile(r"copy of |[-_ ]*(copy|copie|copia|kopie)( \d+)?| ?\(\d+\)", re.IGNORECASE)
"""What file managers and browsers add to the name of a copy."""
_IN_A_RESULT = (
    "It belongs to a result of Tellurix. For the data that a run fitted, name its observed.csv."
)


@dataclass(frozen=True)
class Survey:
    """The data of every file that could be read (`None` if none could), and a report on each."""

    data: DataTable | None
    files: tuple[FileReport, ...]
    questions: tuple[Question, ...] = ()
    """The missing settings of airborne line files that could not be read yet."""

    def require_answers(self) -> None:
        """Raise `Unanswered` if a file waits for an answer, so that none is passed over."""
        if self.questions:
            raise Unanswered(self.questions)


@cache
def known_formats() -> tuple[Format, ...]:
    """Return every format of data, in the order in which they are tried."""
    packages = (f"{__package__}.{name}" for name in ("mt", "tables", "airborne"))
    found = [format for package in packages for format in defined_in(package, "FORMAT")]
    return tuple(sorted(found, key=lambda format: format.generic))


def read_files(
    files: Iterable[tuple[str, bytes]], answers: LineFileSettings = _NO_ANSWERS
) -> Survey:
    """Read (name, content) pairs. Only too many files or bytes raise an `InputError`."""
    return _read(from_uploads(files), answers, ())


def read_paths(
    paths: Iterable[str | os.PathLike[str]],
    answers: LineFileSettings = _NO_ANSWERS,
    others: Sequence[FileResult] = (),
) -> Survey:
    """Read files, folders and zips. A missing path raises an `InputError`, as the limits do.

    `others` have been read already, and join the files' data.
    """
    given = [Path(path) for path in paths]
    exact = {path.name for path in given if is_in_result(path)}
    return _read(from_paths(given), answers, _systems_beside(given), exact, others)


def _systems_beside(paths: list[Path]) -> Iterator[System]:
    """Yield what the .stm files that lie beside these files describe."""
    for folder in dict.fromkeys(path.parent for path in paths if path.is_file()):
        for file in unpack(from_paths(sorted(filter(Path.is_file, folder.glob("*.stm"))))):
            if isinstance(file, tuple) and (found := system_in(decode(file[1])[0] or "", file[0])):
                yield replace(found, is_given=False)


def _read(
    sources: Iterable[Source],
    answers: LineFileSettings,
    beside: Iterable[System],
    exact: Collection[str] = (),
    others: Sequence[FileResult] = (),
) -> Survey:
    """`exact` names the files of a result that were asked for, which are read as they are."""
    files = list(unpack(sources))
    written = result_files(file for file in files if isinstance(file, tuple))
    survey = _read_all(files, answers, beside, written, exact, others)
    observed = [name for name in written if is_observed(name)]
    is_all = survey.data is None and not survey.questions
    if is_all and len(observed) == 1 and all(file.status != "failed" for file in survey.files):
        return _read_all(files, answers, (), written - {*observed}, observed, others)
    return survey


def _read_all(
    files: list[tuple[str, bytes] | FileReport],
    answers: LineFileSettings,
    beside: Iterable[System],
    results: Collection[str],
    exact: Collection[str],
    others: Sequence[FileResult],
) -> Survey:
    outcomes = list(others)
    originals: dict[bytes, FileResult] = {}
    systems: list[System] = []
    waiting: list[tuple[int, _Text]] = []
    for file in files:
        if isinstance(file, FileReport):
            outcomes.append(FileResult(file))
            continue
        name, content = file
        if name in results:
            outcomes.append(FileResult.skipped(name, _IN_A_RESULT))
            continue
        digest = hashlib.sha256(content).digest()
        if (original := originals.get(digest)) and not _is_another_site(name, original):
            note = f"It is an exact copy of {original.report.name}."
            outcomes.append(FileResult.skipped(name, note))
            continue
        text, notes = decode(content)
        format = next((each for each in known_formats() if text and each.recognises(text)), None)
        if text and (system := None if format else system_in(text, name)):
            systems.append(system)
            said = "It describes the coils of an airborne system, for the line files given with it."
            outcomes.append(FileResult(FileReport(name, "read", (said,), format="airborne system")))
        elif text and (
            format is line_file.FORMAT or (not format and line_file.fits(text, answers.of(name)))
        ):  # Its system may come later.
            waiting.append((len(outcomes), (name, text, notes)))
            outcomes.append(FileResult.skipped(name, ""))
        elif text and format is table.FORMAT and name in exact:
            as_written = partial(table.read, is_exact=True)
            outcomes.append(_read_one((name, text, notes), as_written, table.FORMAT, True))
        elif text and format:
            outcomes.append(_read_one((name, text, notes), format.read, format, name in exact))
        else:
            outcomes.append(FileResult(foreign.report_on(name, content, text)))
        if original and (data := outcomes[-1].data):
            note = (
                f"It is another site by its name, but has the very data of {original.report.name}."
            )
            outcomes[-1] = outcomes[-1].with_notes(data, f"{note} {CHECK}")
        is_waiting = bool(waiting) and waiting[-1][0] == len(outcomes) - 1
        if outcomes[-1].report.status == "read" or is_waiting:
            originals.setdefault(digest, outcomes[-1])

    questions: list[Question] = []
    systems += beside if waiting else ()
    for at, held in waiting:
        own = answers.of(held[0])
        read = partial(line_file.read, answers=own, systems=systems, ask=questions, file=held[0])
        outcomes[at] = _read_one(held, read, line_file.FORMAT)
    data, reports = join(outcomes)
    # If other data were read, do not ask about a table that has no recognisable channel.
    return Survey(data, reports, tuple(q for q in questions if q.channels or not data))


def _site_name(file_name: str) -> str:
    """Return the name of a site that its file, or its sheet of a workbook, does not name."""
    path = PurePosixPath(file_name.replace("\\", "/"))
    stem = path.name if path.parent.suffix.lower() == ".xlsx" else path.stem
    return composed(stem).strip() or "site"


def _is_another_site(name: str, original: FileResult) -> bool:
    """Whether an exact copy is a separate site, because the site is named only by its file."""
    ours, theirs = _site_name(name), _site_name(original.report.name)
    if original.data is None or original.data.sites != (Site(theirs),):
        return False
    return _COPY.sub("", ours).lower() != _COPY.sub("", theirs).lower()


def _read_one(
    file: _Text, read: Callable[[str, str], Reading], format: Format, is_exact: bool = False
) -> FileResult:
    name, text, text_notes = file
    try:
        with np.errstate(all="ignore"):  # What overflows is missing, and `tidy` says so.
            data, notes = read(text, _site_name(name))
            data, tidied = tidy(data, format, is_exact)
    except InputError as error:
        return FileResult(FileReport(name, "failed", (str(error),), format=format.name))
    notes = tuple(dict.fromkeys(text_notes + notes + tidied))
    other_name = format.other_name(text) if format.other_name else ""
    report = FileReport(name, "read", notes, format=format.name)
    return FileResult(
        report, data, format.generic or format.verbatim, other_name, export_rank(text)
    )
