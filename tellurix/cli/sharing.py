"""The commands that take results away, or bring them to a catalogue."""

import os
import zipfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tellurix_db.archive import Contents, export_project, import_project
from tellurix_db.archive.layout import HEAD
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import Unavailable
from tellurix_db.runs.external_results import add_result
from tellurix_db.runs.reports import run_report
from tellurix_db.storage import backup as backups
from tellurix_engine.core.method import Result
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing
from tellurix_engine.results import report as reports
from tellurix_engine.results.folder import read_settings, write_file
from tellurix_engine.results.read_back import read_folder, written_by
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.settings import refuse_unknown


def report(arguments: Namespace) -> None:
    if bool(arguments.folders) == bool(arguments.run_id):
        raise InputError("Name either result folders, or a run of the catalogue with --run ID.")
    check_output(arguments.output, b"<!DOCTYPE html>", "a report")
    if arguments.run_id:
        with open_catalogue(arguments) as catalogue:
            page = run_report(catalogue, arguments.run_id)
    else:
        results = _inversions_first(arguments.folders)
        chapters = [
            reports.Chapter(
                _name(folder),
                result,
                [("Result folder", str(folder)), ("Tellurix version", written_by(folder))],
            )
            for folder, result in results
        ]
        page = reports.report(chapters, _sources(*results[0]))
    write_file(arguments.output, page)
    print(f"Wrote {arguments.output}")


def add(arguments: Namespace) -> None:
    if arguments.name and len(arguments.folders) > 1:
        raise InputError("--name names one run. Give one folder, or leave it out.")
    results = _inversions_first(arguments.folders)
    with open_catalogue(arguments, may_be_new=True) as catalogue:
        for folder, result in results:
            try:
                run, is_new = add_result(
                    catalogue,
                    result,
                    arguments.name or _name(folder),
                    arguments.project,
                    tags=arguments.tag,
                    notes=arguments.notes,
                    code_version=written_by(folder),
                )
            except InputError as error:
                raise InputError(f"{folder}: {error}") from None
            print(f"{folder} is {'now' if is_new else 'already'} run {run.id} of {run.project}")


def export_archive(arguments: Namespace) -> None:
    output = arguments.output
    check_output(output, b"PK", "a zip")
    if zipfile.is_zipfile(output) and not zipfile.Path(output, HEAD).exists():
        raise InputError(f"{output}: exists, and is not a project's archive. Choose another -o.")
    partial = output.with_name(f".{output.name}.{os.getpid()}.partial")
    with open_catalogue(arguments) as catalogue:
        projects = {project.name: project.id for project in catalogue.projects.list()}
        refuse_unknown([arguments.project], projects, "project")
        try:
            with partial.open("wb") as file:
                contents = export_project(catalogue.database, projects[arguments.project], file)
            partial.replace(output)
        except OSError as error:
            raise InputError(
                f"{output}: cannot be written ({error.strerror}). Choose another place."
            ) from None
        finally:
            partial.unlink(missing_ok=True)
    _tell(f"Wrote {contents} to {output}", contents)


def import_archive(arguments: Namespace) -> None:
    path = arguments.archive
    if not (path.is_file() and os.access(path, os.R_OK)):
        raise InputError(f"{path}: is not a file that you can read. Name a project's zip.")
    with path.open("rb") as file, open_catalogue(arguments, may_be_new=True) as catalogue:
        contents = import_project(catalogue.database, file, str(path), arguments.name)
    _tell(f"Imported {contents} as the project {contents.project}", contents)


def backup(arguments: Namespace) -> None:
    output = arguments.output
    # A backup has a rollback journal (1), and a catalogue that was ever opened has a log (2).
    check_output(output, b"SQLite format 3\0\x10\0\1\1", "a backup")
    with open_catalogue(arguments) as catalogue:
        runs = backups.back_up(catalogue.database, output)
        print(f"Wrote {catalogue.location}, with {count(runs, 'run')}, to {output}")


def restore(arguments: Namespace) -> None:
    runs = backups.restore(arguments.file, arguments.db)
    print(f"Restored {count(runs, 'run')} from {arguments.file}")


@contextmanager
def open_catalogue(arguments: Namespace, may_be_new: bool = False) -> Iterator[Catalogue]:
    try:
        with Catalogue(arguments.db, create=may_be_new) as catalogue:
            user = getattr(arguments, "user", None)
            yield catalogue.acting_as(user) if user else catalogue
    except Unavailable as error:
        raise InputError(f"{error} Try again later.") from None


def check_output(output: Path, start: bytes, kind: str) -> None:
    """Refuse to replace anything but an earlier file of the same kind."""
    try:
        with output.open("rb") as file:
            is_spare = file.read(len(start)) in (start, b"")
    except FileNotFoundError:
        return
    except OSError:
        is_spare = False
    if not (is_spare and output.is_file()):
        raise InputError(f"{output}: exists, and is not {kind}. Choose another -o.")


def _inversions_first(folders: list[Path]) -> list[tuple[Path, Result]]:
    """Read them all, and put each after those whose model it may have been given."""

    def rank(pair: tuple[Path, Result]) -> tuple[bool, bool]:
        return METHODS[pair[1].method].kind != "inversion", len(pair[1].models) > 1

    return sorted(((folder, read_folder(folder)) for folder in folders), key=rank)


def _name(folder: Path) -> str:
    return folder.resolve().name


def _sources(folder: Path, result: Result) -> reports.Facts:
    files, frame = result.source.get("data"), result.observed.frame
    return [
        ("Files", listing(files, 200) if isinstance(files, list) else ""),
        ("Strike", f"{frame.strike_deg:.1f}°" if frame else ""),
        ("Choices", reports.chosen(ProfileSettings, read_settings(folder).profile)),
    ]


def _tell(outcome: str, contents: Contents) -> None:
    print(outcome, *contents.notes, sep="\n")
