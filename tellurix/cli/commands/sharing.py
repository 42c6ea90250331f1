"""`tellurix report`, `add`, `archive`, `backup` and `restore`."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tellurix.cli.options import db_option, open_catalogue, output_option, run_option
from tellurix_engine.errors import InputError, prefixed

if TYPE_CHECKING:
    from tellurix import Result

_user_option = click.option("--user", metavar="NAME", help="the account whose work it becomes")


@click.command()
@click.argument("folders", metavar="[DIR]...", nargs=-1, type=Path)
@run_option
@output_option("OUT.html")
@db_option
def report(folders: Sequence[Path], run_id: int | None, output: Path, db: str | None) -> None:
    """Write a run and its appraisals as one HTML file. DIR is a result folder."""
    from tellurix_db.runs.reports import run_report
    from tellurix_engine.results.folder import write_file

    if bool(folders) == bool(run_id):
        raise InputError("Name either result folders, or a run of the catalogue with --run ID.")
    _check_replaceable(output, b"<!DOCTYPE html>", "a report")
    if run_id:
        with open_catalogue(db) as catalogue:
            page = run_report(catalogue, run_id)
    else:
        page = _report_of_folders(folders)
    write_file(output, page)
    print(f"Wrote {output}")


@click.command()
@click.argument("folders", metavar="DIR...", nargs=-1, type=Path, required=True)
@click.option("--project", metavar="NAME", default="Default", help="made if it is new")
@click.option("--name", metavar="NAME", help="for one folder; default: the folder's name")
@click.option("--tag", "tags", metavar="TAG", multiple=True, help="may be given more than once")
@click.option("--notes", default="", help="shown with each run")
@_user_option
@db_option
def add(
    folders: Sequence[Path],
    project: str,
    name: str | None,
    tags: Sequence[str],
    notes: str,
    user: str | None,
    db: str | None,
) -> None:
    """Put result folders in the catalogue."""
    from tellurix_db.runs.external_results import add_result
    from tellurix_engine.results.read_back import written_by

    if name and len(folders) > 1:
        raise InputError("--name names one run. Give one folder, or leave it out.")
    results = _inversions_first(folders)
    with open_catalogue(db, user, create=True) as catalogue:
        for folder, result in results:
            title, version = name or folder.resolve().name, written_by(folder)
            with prefixed(f"{folder}:"):
                run, is_new = add_result(
                    catalogue, result, title, project, tags=tags, notes=notes, code_version=version
                )
            print(f"{folder} is {'now' if is_new else 'already'} run {run.id} of {run.project}")


@click.group(no_args_is_help=False)
def archive() -> None:
    """Move a project between catalogues, as one zip."""


@archive.command("export")
@click.argument("project")
@output_option("OUT.zip")
@db_option
def export_archive(project: str, output: Path, db: str | None) -> None:
    """Write a project's archive."""
    from tellurix_db.archive import export_project
    from tellurix_db.archive.layout import HEAD
    from tellurix_engine.settings import refuse_unknown

    _check_replaceable(output, b"PK", "a zip")
    if zipfile.is_zipfile(output) and not zipfile.Path(output, HEAD).exists():
        raise InputError(f"{output}: exists, and is not a project's archive. Choose another -o.")
    partial = output.with_name(f".{output.name}.{os.getpid()}.partial")
    with open_catalogue(db) as catalogue:
        ids = {each.name: each.id for each in catalogue.projects.list()}
        refuse_unknown([project], ids, "project")
        try:
            with partial.open("wb") as file:
                contents = export_project(catalogue.database, ids[project], file)
            partial.replace(output)
        except OSError as error:
            raise InputError(
                f"{output}: cannot be written ({error.strerror}). Choose another place."
            ) from None
        finally:
            partial.unlink(missing_ok=True)
    print(f"Wrote {contents} to {output}", *contents.notes, sep="\n")


@archive.command("import")
@click.argument("path", metavar="ARCHIVE", type=Path)
@click.option("--name", metavar="NAME", help="default: the name that it had")
@_user_option
@db_option
def import_archive(path: Path, name: str | None, user: str | None, db: str | None) -> None:
    """Make a new project of an archive."""
    from tellurix_db.archive import import_project

    if not (path.is_file() and os.access(path, os.R_OK)):
        raise InputError(f"{path}: is not a file that you can read. Name a project's zip.")
    with path.open("rb") as file, open_catalogue(db, user, create=True) as catalogue:
        contents = import_project(catalogue.database, file, str(path), name)
    print(f"Imported {contents} as the project {contents.project}", *contents.notes, sep="\n")


@click.command()
@output_option("FILE")
@db_option
def backup(output: Path, db: str | None) -> None:
    """Copy the whole catalogue, even while in use."""
    from tellurix_db.storage.backup import back_up
    from tellurix_engine.prose import count

    # The last two bytes are 1 in a backup (rollback journal), and 2 in a live catalogue (WAL).
    _check_replaceable(output, b"SQLite format 3\0\x10\0\1\1", "a backup")
    with open_catalogue(db) as catalogue:
        runs = back_up(catalogue.database, output)
        print(f"Wrote {catalogue.location}, with {count(runs, 'run')}, to {output}")


@click.command()
@click.argument("file", type=Path)
@db_option
def restore(file: Path, db: str | None) -> None:
    """Fill a new catalogue from a file that `tellurix backup` made."""
    from tellurix_db.storage.backup import restore
    from tellurix_engine.prose import count

    print(f"Restored {count(restore(file, db), 'run')} from {file}")


def _check_replaceable(output: Path, signature: bytes, kind: str) -> None:
    """Refuse to replace anything but an empty file, or one that begins with `signature`."""
    try:
        with output.open("rb") as file:
            is_same_kind = file.read(len(signature)) in (signature, b"")
    except FileNotFoundError:
        return
    except OSError:
        is_same_kind = False
    if not (is_same_kind and output.is_file()):
        raise InputError(f"{output}: exists, and is not {kind}. Choose another -o.")


def _inversions_first(folders: Sequence[Path]) -> list[tuple[Path, Result]]:
    """Read result folders, sorted so that each follows those whose model it may have used."""
    from tellurix_engine.results.read_back import read_folder
    from tellurix_engine.runs.registry import METHODS

    def rank(pair: tuple[Path, Result]) -> tuple[bool, bool]:
        return METHODS[pair[1].method].kind != "inversion", len(pair[1].models) > 1

    return sorted(((folder, read_folder(folder)) for folder in folders), key=rank)


def _report_of_folders(folders: Sequence[Path]) -> bytes:
    from tellurix_engine.data.processing.profile import ProfileSettings
    from tellurix_engine.prose import listing
    from tellurix_engine.results import report as reports
    from tellurix_engine.results.applied_settings import chosen
    from tellurix_engine.results.folder import read_settings
    from tellurix_engine.results.read_back import written_by

    results = _inversions_first(folders)
    chapters = []
    for folder, result in results:
        facts = [("Result folder", str(folder)), ("Tellurix version", written_by(folder))]
        chapters.append(reports.Chapter(folder.resolve().name, result, facts))
    folder, result = results[0]
    files, frame = result.source.get("data"), result.observed.frame
    sources = [
        ("Files", listing(files, 200) if isinstance(files, list) else ""),
        ("Strike", f"{frame.strike_deg:.1f}°" if frame else ""),
        ("Choices", chosen(ProfileSettings, read_settings(folder).profile)),
    ]
    return reports.report(chapters, sources)


COMMANDS = [report, add, archive, backup, restore]
