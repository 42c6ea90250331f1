"""`tellurix compare`."""

from argparse import Namespace
from pathlib import Path

from tellurix.cli.commands import Command


def add(command: Command) -> None:
    compare = command("compare", "Compare the models and misfits of two to six results.")
    compare.add_argument(
        "results",
        metavar="RESULT",
        nargs="+",
        type=Path,
        help="a result folder; or a model in any format, to be judged on the first folder's data",
    )
    compare.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="the folder to write"
    )
    compare.set_defaults(run=_run)


def _run(arguments: Namespace) -> None:
    from tellurix.cli.comparing import compare_paths

    compare_paths(arguments.results, arguments.output)
