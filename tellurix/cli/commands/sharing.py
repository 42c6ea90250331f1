"""`tellurix report`, `add`, `archive`, `backup` and `restore`. `tellurix.sharing` does the work."""

from argparse import ArgumentParser, Namespace
from importlib import import_module
from pathlib import Path

from tellurix.cli.commands import Command, whole


def add(command: Command) -> None:
    report = command("report", "Write a run and its appraisals as one HTML file.")
    report.add_argument(
        "folders", metavar="DIR", nargs="*", type=Path, help="result folders, the inversion first"
    )
    report.add_argument(
        "--run", metavar="ID", dest="run_id", type=whole(1, 10**9), help="or a catalogue's run"
    )
    _finish(report, "report", "OUT.html")

    adding = command("add", "Put result folders in the catalogue.")
    adding.add_argument("folders", metavar="DIR", nargs="+", type=Path, help="result folders")
    adding.add_argument("--project", metavar="NAME", default="Default", help="made if it is new")
    adding.add_argument("--name", help="for one folder; default: the folder's name")
    adding.add_argument("--tag", action="append", default=[], help="may be given more than once")
    adding.add_argument("--notes", metavar="TEXT", default="", help="shown with each run")
    _finish(adding, "add", has_user=True)

    project = command("archive", "Move a project between catalogues, as one zip.")
    verbs = project.add_subparsers(dest="verb", required=True, metavar="VERB")
    export = verbs.add_parser("export", help="Write a project's archive.", allow_abbrev=False)
    export.add_argument("project", metavar="PROJECT", help="its name")
    _finish(export, "export_archive", "OUT.zip")
    bring = verbs.add_parser("import", help="Make a new project of one.", allow_abbrev=False)
    bring.add_argument("archive", metavar="ARCHIVE", type=Path, help="the zip")
    bring.add_argument("--name", help="default: the name that it had")
    _finish(bring, "import_archive", has_user=True)

    _finish(command("backup", "Copy the whole catalogue, even while in use."), "backup", "FILE")
    restore = command("restore", "Fill a new catalogue from a backup.")
    restore.add_argument("file", metavar="FILE", type=Path, help="made by `tellurix backup`")
    _finish(restore, "restore")


def _finish(
    parser: ArgumentParser, work: str, output: str | None = None, has_user: bool = False
) -> None:
    if output:
        parser.add_argument(
            "-o", "--output", metavar=output, type=Path, required=True, help="where to write"
        )
    if has_user:
        parser.add_argument("--user", metavar="NAME", help="the account whose work it becomes")
    parser.add_argument(
        "--db", metavar="URL", help="default: TELLURIX_DB, or SQLite in your data folder"
    )

    def run(arguments: Namespace) -> None:
        getattr(import_module("tellurix.cli.sharing"), work)(arguments)

    parser.set_defaults(run=run)
