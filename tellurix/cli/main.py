"""The `tellurix` command: its arguments and exit codes. `commands` does the work."""

import argparse
import gc
import logging
import math
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import NoReturn

from tellurix.cli import commands as subcommands
from tellurix_engine import __version__
from tellurix_engine.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130
_NO_MEMORY = "The memory ran out. Use a coarser mesh, or fewer sites, periods or modes."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno >= logging.WARNING else "") + super().format(record)


def _finite(what: str) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if math.isfinite(float(text)):
                return float(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not {what}")

    return convert


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tellurix", description="Magnetotelluric inversion and model appraisal.")
    parser.add_argument("--version", action="version", version=f"tellurix {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    data_help = "data files in any known format, or folders or zips of them"
    model_help = (
        "a result folder, or a model's file, folder or zip: ours, ModEM, Occam2D or a table"
    )

    def command(name: str, purpose: str, output: str | None = None) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if output:
            where = "the result folder" if output == "DIR" else "where to write"
            sub.add_argument("-o", "--output", metavar=output, type=Path, required=True, help=where)
        return sub

    def add_set(sub: argparse.ArgumentParser, which: str) -> None:
        sub.add_argument(
            "--set",
            metavar="KEY=VALUE",
            action="append",
            default=[],
            help=f"a setting, as JSON or plain text; {which}",
        )

    def add_shifts(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "--shifts", metavar="TABLE", help="a table of site, TE shift and TM shift, as from TDEM"
        )

    def add_dataset_options(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("data", metavar="DATA", nargs="+", help=data_help)
        add_set(sub, "the profile's choices and the error floors, as in `tellurix methods occam`")
        sub.add_argument(
            "--positions", metavar="TABLE", help="a table of site, latitude and longitude"
        )
        add_shifts(sub)

    def add_run_options(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("data", metavar="DATA", nargs="*", help=data_help)
        add_set(sub, "`tellurix methods NAME` lists them")
        add_shifts(sub)
        sub.add_argument(
            "--settings",
            metavar="FILE",
            type=Path,
            help="an earlier result's settings.json; without DATA, that run is repeated",
        )
        sub.add_argument("--quiet", action="store_true", help="show no progress bar and no notes")

    for found in iter_modules(subcommands.__path__, f"{subcommands.__name__}."):
        import_module(found.name).add(command)

    convert = command("convert", "Write data as one table, or for another program.", "OUT")
    add_dataset_options(convert)
    convert.add_argument(
        "--to",
        metavar="FORMAT",
        type=str.lower,
        help="csv (default), edi (to a folder or a zip), modem, modem2d or occam2d",
    )
    convert.add_argument(
        "--rotate",
        metavar="DEGREES",
        type=_finite("an angle in degrees"),
        help="turn x to this azimuth; by default each file keeps its own",
    )

    add_dataset_options(command("inspect", "Judge the data: strike, distortion and D+.", "DIR"))

    bring = command("import", "Compute the misfit of a model from another program.", "DIR")
    bring.add_argument("model", metavar="MODEL", nargs="+", help=model_help)
    bring.add_argument(
        "--data", metavar="DATA", nargs="+", default=[], help="default: the data among its files"
    )
    add_set(bring, "`tellurix methods imported` lists them")
    bring.add_argument(
        "--shift",
        metavar="METRES",
        type=_finite("a distance in metres"),
        default=0.0,
        help="move the model along the profile",
    )

    export = command("export", "Write a model and its grids for another program.", "OUT")
    export.add_argument("model", metavar="RESULT_OR_MODEL", nargs="+", help=model_help)
    export.add_argument(
        "--to",
        metavar="FORMAT",
        type=str.lower,
        help="csv, netcdf, vtk, modem, modem-data or json; default: as OUT's suffix says",
    )
    export.add_argument("--field", metavar="NAME", help="one model or grid of a result")
    export.add_argument(
        "--data", metavar="DATA", nargs="+", default=[], help="the sites to put a bare model under"
    )

    forward = command("forward", "Compute a model's response.", "OUT.csv")
    forward.add_argument("model", metavar="MODEL", help=model_help)
    forward.add_argument(
        "--like", metavar="DATA", nargs="+", required=True, help="the rows to answer"
    )
    add_set(forward, "how to read airborne line files, such as coaxial=scaled")

    invert = command("invert", "Find a model that fits the data.", "DIR")
    add_run_options(invert)
    invert.add_argument("--method", metavar="NAME", help="default: occam")
    invert.add_argument("--start", metavar="MODEL", help="the mesh and the starting values")
    invert.add_argument("--reference", metavar="MODEL", help="a model to stay near")

    appraise = command("appraise", "Ask what the data demand of a model.", "DIR")
    appraise.add_argument("method", metavar="METHOD", help="for example, feature")
    add_run_options(appraise)
    appraise.add_argument("--model", metavar="MODEL", help=model_help)

    appraise.add_argument(
        "--extend",
        metavar="DIR",
        type=Path,
        help="an earlier ensemble to add to, up to --set count=N; it may also be the output",
    )

    methods = command("methods", "List the methods, or the settings of one.")
    methods.add_argument("name", metavar="NAME", nargs="?", help="a method")
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    # argparse leaves over any DATA that come after an option.
    if hasattr(arguments, "data") and not any(word.startswith("-") for word in rest):
        arguments.data += rest
    elif rest:
        parser.error(f"unrecognised arguments: {' '.join(rest)}")
    return arguments


def _load_commands() -> ModuleType:
    """Load the numerics. They make no garbage, and looking for it would take a fifth longer."""
    if "tellurix.cli.batch" not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module("tellurix.cli.batch")
        finally:
            gc.freeze()
            gc.enable()
    return import_module("tellurix.cli.batch")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    log, handler = logging.getLogger("tellurix"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    log.addHandler(handler)
    level = log.level
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A console that has no Ω must not stop the run.
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = _parse(argv)
        log.setLevel(logging.WARNING if getattr(arguments, "quiet", False) else logging.INFO)
        if "run" in arguments:
            arguments.run(arguments)
        else:
            commands = _load_commands()

            name = "import_model" if arguments.command == "import" else arguments.command
            getattr(commands, name)(arguments)
    except InputError as error:
        print(f"tellurix: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print(f"tellurix: {_NO_MEMORY}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
    return 0
