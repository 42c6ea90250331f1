"""The `tellurix` command: finds the subcommands, runs one, and turns errors into exit codes."""

import logging
import os
import sys
from collections.abc import Sequence

import click

from tellurix_engine import __version__
from tellurix_engine.discovery import defined_in
from tellurix_engine.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130
_NO_MEMORY = "The memory ran out. Use a coarser mesh, or fewer sites, periods or modes."


@click.group(
    commands=[each for some in defined_in("tellurix.cli.commands", "COMMANDS") for each in some],
    no_args_is_help=False,
    epilog="`tellurix serve` also serves the manual, at manual/ under the address that it prints. "
    'Its page "Use the command line" goes from files to a verdict.',
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="tellurix %(version)s")
def root() -> None:
    """Magnetotelluric inversion and model appraisal."""


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno >= logging.WARNING else "") + super().format(record)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    log, handler = logging.getLogger("tellurix"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    log.addHandler(handler)
    level = log.level
    log.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A console that has no Ω must not stop the run.
            stream.reconfigure(errors="backslashreplace")
    try:
        # Click's own `main` would exit with 1 after an interrupt or a closed pipe.
        with root.make_context("tellurix", list(sys.argv[1:] if argv is None else argv)) as context:
            root.invoke(context)
    except click.exceptions.Exit as done:  # After --help or --version.
        return done.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "tellurix"
        return _refuse(f"{' '.join(error.format_message().split())} See `{command} --help`.")
    except InputError as error:
        return _refuse(str(error))
    except MemoryError:
        return _refuse(_NO_MEMORY)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # The reader, such as `head`, has closed the pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
    return 0


def _refuse(message: str) -> int:
    print(f"tellurix: {message}", file=sys.stderr)
    return BAD_INPUT
