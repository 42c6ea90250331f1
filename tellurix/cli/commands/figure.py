"""`tellurix figure`."""

from argparse import Namespace
from pathlib import Path

from tellurix.cli.commands import Command, whole


def add(command: Command) -> None:
    figure = command("figure", "Draw a result's figures for a journal, as PNG, SVG or PDF.")
    figure.add_argument("folder", metavar="RESULT", type=Path, nargs="?", help="a result folder")
    figure.add_argument(
        "--run", metavar="N", dest="run_id", type=whole(1, 10**9), help="or a run of the catalogue"
    )
    figure.add_argument(
        "--db", metavar="URL", help="default: TELLURIX_DB, or SQLite in your data folder"
    )
    figure.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        type=Path,
        help="a .png, .svg or .pdf file, or a folder for them all; without it, figures and "
        "settings are listed",
    )
    figure.add_argument("--name", metavar="NAME", help="which figure; for a file, default: model")
    figure.add_argument(
        "--to", metavar="FORMAT", type=str.lower, help="png, svg or pdf; default: OUT's, or pdf"
    )
    figure.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], help="such as bottom_km=20"
    )
    figure.add_argument(
        "--geology",
        metavar="TABLE",
        type=Path,
        action="append",
        default=[],
        help="borehole logs or horizons to draw; may be repeated",
    )
    figure.add_argument(
        "--resolution", metavar="DIR", type=Path, help="a resolution result to fade the model by"
    )
    figure.set_defaults(run=_run)


def _run(arguments: Namespace) -> None:
    from tellurix.cli.figures import figure

    figure(arguments)
