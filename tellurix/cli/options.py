"""The options, value types and helpers that several commands share."""

from __future__ import annotations

import gc
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tellurix_engine.errors import InputError

if TYPE_CHECKING:
    from tellurix.api.loading import Data
    from tellurix_db.catalogue import Catalogue
    from tellurix_engine.conventions import Json

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
DATA_HELP = "DATA is data files in any known format, or folders or zips of them."
MODEL_HELP = (
    "MODEL is a result folder, or a model's file, folder or zip: ours, ModEM, Occam2D or a table."
)


class BatchCommand(click.Command):
    """A command that works on files with the numerical engine."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Read `--data A B` as `--data A --data B`: a Click option takes a fixed count of words."""
        variadic = {p.opts[0] for p in self.params if p.multiple and p.metavar == "DATA..."}
        words: list[str] = []
        for word in args:
            if len(words) > 1 and words[-2] in variadic and not word.startswith("-"):
                words.append(words[-2])
            words.append(word)
        return super().parse_args(ctx, words)

    def invoke(self, ctx: click.Context) -> Any:
        """Import the engine with the garbage collector off, which saves a sixth of the time."""
        if "tellurix.api.public" not in sys.modules and gc.isenabled():
            gc.disable()
            try:
                import_module("tellurix.api.public")
            finally:
                gc.freeze()
                gc.enable()
        return super().invoke(ctx)


def checked(
    convert: Callable[[str], Any], is_valid: Callable[[Any], object], expected: str
) -> Callable[[str], Any]:
    """Return an option type that converts a word, or refuses it as not being `expected`."""

    def value(text: str) -> Any:
        with suppress(ValueError):
            if is_valid(converted := convert(text)):
                return converted
        raise click.BadParameter(f"{text!r} is not {expected}.")

    return value


def integer(low: int, high: int) -> Callable[[str], Any]:
    return checked(int, lambda value: low <= value <= high, f"a whole number from {low} to {high}")


def output_option(metavar: str, about: str = "where to write") -> Decorator:
    return click.option("-o", "--output", metavar=metavar, type=Path, required=True, help=about)


def set_option(which: str) -> Decorator:
    """Return the option --set, which gives the command the dictionary `settings`."""
    return click.option(
        "--set",
        "settings",
        metavar="KEY=VALUE",
        multiple=True,
        callback=lambda _context, _option, words: _parse_settings(words),
        help=f"a setting, as JSON or plain text; {which}",
    )


db_option = click.option(
    "--db", metavar="URL", help="default: TELLURIX_DB, or SQLite in your data folder"
)
run_option = click.option(
    "--run", "run_id", metavar="ID", type=integer(1, 10**9), help="a run of the catalogue"
)
shifts_option = click.option(
    "--shifts", metavar="TABLE", help="a table of site, TE shift and TM shift, as from TDEM"
)


def _parse_settings(words: Sequence[str]) -> Json:
    settings = {}
    for word in words:
        name, sign, text = word.partition("=")
        if not sign:
            raise InputError(f"--set {word} has no value. Write it as --set KEY=VALUE.")
        try:
            settings[name.strip()] = json.loads(text)
        except (ValueError, RecursionError):
            settings[name.strip()] = text
    return settings


def with_shifts(settings: Json, shifts: str | None, data: Data) -> Json:
    """Add the factors of --shifts to `static_shift`. For a site that both name, --set wins."""
    from tellurix.inspecting import shifts_from

    if shifts is None:
        return settings
    from_table = shifts_from(shifts, data)["static_shift"]
    by_hand = settings.get("static_shift", {})
    if not isinstance(by_hand, dict):  # The settings refuse it, and say what they expect.
        return settings
    return settings | {"static_shift": from_table | by_hand}


@contextmanager
def open_catalogue(
    db: str | None, user: str | None = None, create: bool = False
) -> Iterator[Catalogue]:
    """Open the catalogue of --db, with the rights of --user if that is given."""
    from tellurix_db.catalogue import Catalogue
    from tellurix_db.errors import Unavailable

    try:
        with Catalogue(db, create=create) as catalogue:
            yield catalogue.acting_as(user) if user else catalogue
    except Unavailable as error:
        raise InputError(f"{error} Try again later.") from None
