"""`tellurix convert`, `inspect` and `forward`: the commands that write data or judge them."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

import tellurix
from tellurix.cli import options
from tellurix_engine.errors import InputError

if TYPE_CHECKING:
    from tellurix_engine.conventions import Json

_set_option = options.set_option("the profile's and the floors', as in `tellurix methods occam`")
_positions_option = click.option(
    "--positions", metavar="TABLE", help="a table of site, latitude and longitude"
)


@click.command(cls=options.BatchCommand, epilog=options.DATA_HELP)
@click.argument("data", nargs=-1, required=True)
@options.output_option("OUT")
@_set_option
@_positions_option
@options.shifts_option
@click.option(
    "--to",
    metavar="FORMAT",
    type=str.lower,
    help="csv (default), edi (to a folder or a zip), modem, modem2d or occam2d",
)
@click.option(
    "--rotate",
    metavar="DEGREES",
    type=options.checked(float, math.isfinite, "an angle in degrees"),
    help="turn x to this azimuth; by default each file keeps its own",
)
def convert(
    data: Sequence[str],
    output: Path,
    settings: Json,
    positions: str | None,
    shifts: str | None,
    to: str | None,
    rotate: float | None,
) -> None:
    """Write data as one table, or for another program."""
    from tellurix.api.loading import split_reading_settings
    from tellurix.api.saving import data_format, save_data
    from tellurix.cli.outputs import Inputs, check_place
    from tellurix_engine.data.geography.projection import is_located, with_map_positions
    from tellurix_engine.data.processing.floors import FloorSettings
    from tellurix_engine.data.processing.profile import ProfileSettings
    from tellurix_engine.io.writers import data_writer, with_floors
    from tellurix_engine.settings import refuse_unknown

    to = to or data_format(output)
    needs_profile = data_writer(to).needs_profile
    reading = split_reading_settings(settings)[0]
    inputs = Inputs(data, [positions, shifts], reading)
    if to == "edi" and output.suffix.lower() not in (".zip", ".edi"):
        check_place(output, is_folder=True)
        _check_not_among(output, data)
    else:
        inputs.check_file(output)
    table = tellurix.read(*data, **reading)
    choices = split_reading_settings(_dataset_choices(table, settings, positions, shifts))[1]
    refuse_unknown(choices, [*ProfileSettings.fields(), *FloorSettings.fields()])
    floors = {name: choices.pop(name) for name in FloorSettings.fields() if name in choices}
    if rotate is not None and "strike_deg" in choices:
        raise InputError("--rotate and strike_deg both turn the axes. Give one of them.")
    is_profile = needs_profile or bool(choices)
    if rotate is not None:
        if is_profile and (any(map(is_located, table.sites)) or "positions" in choices):
            choices["strike_deg"] = math.remainder(rotate, 720)
        else:
            table = tellurix.rotate(table, rotate)
    elif table.axes_deg is not None and not is_profile:  # Floors apply in the written axes.
        table = tellurix.rotate(table, table.axes_deg)
    line = tellurix.profile(table, **choices) if is_profile else None
    if line:
        table = line.data
    elif to == "csv" and any(site.y_m is None for site in table.sites):
        table = with_map_positions(table)
    if floors:
        table = with_floors(table, FloorSettings.parse(floors))
    save_data(replace(line, data=table) if line else table, output, to, inputs)
    if to == "csv":
        _print_written(table, output)
    else:  # The format may hold fewer rows, and a warning has then said so.
        print(f"Wrote {output}")


@click.command(cls=options.BatchCommand, epilog=options.DATA_HELP)
@click.argument("data", nargs=-1, required=True)
@options.output_option("DIR")
@_set_option
@_positions_option
@options.shifts_option
def inspect(
    data: Sequence[str], output: Path, settings: Json, positions: str | None, shifts: str | None
) -> None:
    """Judge the data: strike, distortion and D+."""
    from tellurix.cli.outputs import Inputs, check_place
    from tellurix_engine.results.diagnostics import diagnosis_names

    check_place(output, is_folder=True)
    table = tellurix.read(*data)
    diagnosis = tellurix.inspect(table, **_dataset_choices(table, settings, positions, shifts))
    Inputs(data, [positions, shifts]).check_folder(output, diagnosis_names(diagnosis))
    tellurix.save_diagnosis(diagnosis, output)
    print(*diagnosis.sentences, f"Wrote {output}", sep="\n")


@click.command(cls=options.BatchCommand, epilog=options.MODEL_HELP)
@click.argument("model")
@click.option("--like", metavar="DATA...", multiple=True, required=True, help="the rows to answer")
@options.output_option("OUT.csv")
@options.set_option("slice=true, or how to read airborne line files, such as coaxial=scaled")
def forward(model: str, like: Sequence[str], output: Path, settings: Json) -> None:
    """Compute a model's response."""
    from tellurix.api.models import split_slice
    from tellurix.api.progress import compilation_notice
    from tellurix.cli.outputs import Inputs

    slice, settings = split_slice(settings)
    Inputs(like, [model], settings).check_file(output)
    with compilation_notice():
        table = tellurix.forward(model, tellurix.read(*like, **settings), slice=slice)
    tellurix.save(table, output, "csv")
    _print_written(table, output)


def _dataset_choices(
    table: tellurix.DataTable, settings: Json, positions: str | None, shifts: str | None
) -> Json:
    """Merge the tables of --positions and --shifts into the settings of --set."""
    from tellurix.inspecting import positions_from

    placed = positions_from(positions, table) if positions else {}
    given = options.with_shifts(settings, shifts, table)
    return {name: value for name, value in placed.items() if value} | given


def _check_not_among(folder: Path, inputs: Sequence[str]) -> None:
    """Refuse to write EDI files beside the originals, with which they would later be read."""
    target = Path(os.path.realpath(folder))
    for given in inputs:
        path = Path(os.path.realpath(given))
        if target == path or (target == path.parent and path.is_file()):
            raise InputError(f"{folder}: writing there could replace {given}. Choose another -o.")


def _print_written(table: tellurix.DataTable, path: Path) -> None:
    from tellurix_engine.prose import count

    print(f"Wrote {count(len(table), 'row')} for {count(len(table.sites), 'site')} to {path}")


COMMANDS = [convert, inspect, forward]
