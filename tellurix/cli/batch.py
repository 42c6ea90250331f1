"""The batch commands: one function for each, named as the command is."""

import json
import math
import os
import secrets
import shlex
import shutil
import tempfile
import textwrap
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from tellurix import reference
from tellurix.api import functions as api
from tellurix.api import inspecting
from tellurix.api.extending import earlier_ensemble
from tellurix.api.loading import reading_apart
from tellurix.api.progress import telling_of_compilation
from tellurix.api.repeating import Repetition
from tellurix.api.saving import data_format, save_data
from tellurix.cli.outputs import Inputs, check_place
from tellurix.cli.shifts_option import with_shifts
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method, Result
from tellurix_engine.data.geography.projection import is_located, with_map_positions
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods.imported import reasons
from tellurix_engine.io.writers import data_writer, with_floors
from tellurix_engine.prose import count
from tellurix_engine.results.folder import SavedSettings, read_settings
from tellurix_engine.runs.registry import method_named
from tellurix_engine.settings import refuse_unknown


def convert(arguments: Namespace) -> None:
    output = arguments.output
    to = arguments.to or data_format(output)
    needs_profile = data_writer(to).needs_profile
    is_folder = to == "edi" and output.suffix.lower() not in (".zip", ".edi")
    reading = reading_apart(assignments(arguments.set))[0]
    inputs = Inputs(arguments.data, [arguments.positions, arguments.shifts], reading)
    if is_folder:
        check_place(output, is_folder)
        _check_not_among(output, arguments.data)
    else:
        inputs.check_file(output)
    table = api.read(*arguments.data, **reading)
    choices = reading_apart(_dataset_choices(arguments, table))[1]
    refuse_unknown(choices, [*ProfileSettings.fields(), *FloorSettings.fields()])
    floors = {name: choices.pop(name) for name in FloorSettings.fields() if name in choices}
    if arguments.rotate is not None and "strike_deg" in choices:
        raise InputError("--rotate and strike_deg both turn the axes. Give one of them.")
    is_profile = needs_profile or bool(choices)
    if arguments.rotate is not None:
        if is_profile and (any(map(is_located, table.sites)) or "positions" in choices):
            choices["strike_deg"] = math.remainder(arguments.rotate, 720)
        else:
            table = api.rotate(table, arguments.rotate)
    elif table.axes_deg is not None and not is_profile:  # Floors belong to the written axes.
        table = api.rotate(table, table.axes_deg)
    line = api.profile(table, **choices) if is_profile else None
    if line:
        table = line.data
    elif to == "csv" and any(site.y_m is None for site in table.sites):
        table = with_map_positions(table)
    if floors:
        table = with_floors(table, FloorSettings.parse(floors))
    save_data(replace(line, data=table) if line else table, output, to, inputs)
    if to == "csv":
        _tell_written(table, output)
    else:  # The format may hold fewer rows, and a warning has then said so.
        print(f"Wrote {output}")


def inspect(arguments: Namespace) -> None:
    from tellurix_engine.results.diagnostics import diagnosis_names  # Matplotlib is slow to load.

    check_place(arguments.output, is_folder=True)
    table = api.read(*arguments.data)
    diagnosis = inspecting.inspect(table, **_dataset_choices(arguments, table))
    inputs = Inputs(arguments.data, [arguments.positions, arguments.shifts])
    inputs.check_folder(arguments.output, diagnosis_names(diagnosis))
    inspecting.save_diagnosis(diagnosis, arguments.output)
    print(*diagnosis.sentences, f"Wrote {arguments.output}", sep="\n")


def import_model(arguments: Namespace) -> None:
    Inputs(arguments.data, arguments.model).check_result(arguments.output)
    settings = assignments(arguments.set)
    result = api.run_import(
        arguments.model, arguments.data or None, settings, arguments.shift, True
    )
    _keep(result, arguments.output)
    print(result.sentence, *reasons(result.summary), f"Wrote {arguments.output}", sep="\n")


def export(arguments: Namespace) -> None:
    model, output = arguments.model, arguments.output
    model = model[0] if len(model) == 1 else model
    api.export(model, output, arguments.to, field=arguments.field, data=arguments.data or None)
    print(f"Wrote {output}")


def forward(arguments: Namespace) -> None:
    reading = assignments(arguments.set)
    Inputs(arguments.like, [arguments.model], reading).check_file(arguments.output)
    with telling_of_compilation():
        like = api.read(*arguments.like, **reading)
        table = api.forward(arguments.model, like)
    api.save(table, arguments.output, "csv")
    _tell_written(table, arguments.output)


def invert(arguments: Namespace) -> None:
    saved = _saved(arguments)
    method = method_named(arguments.method or saved.method or "occam", "inversion")
    _run(arguments, method, saved, arguments.start, arguments.reference)


def appraise(arguments: Namespace) -> None:
    method = method_named(arguments.method, "appraisal")
    if arguments.extend and arguments.settings:
        raise InputError("--extend brings the ensemble's own settings. Leave --settings out.")
    earlier = earlier_ensemble(method.name, arguments.extend) if arguments.extend else None
    saved = read_settings(arguments.extend) if earlier else _saved(arguments)
    if method.needs_model and not (arguments.model or "model" in saved.files):
        raise InputError("Name the model to appraise with --model MODEL.")
    _run(arguments, method, saved, arguments.model, None, earlier)


def methods(arguments: Namespace) -> None:
    print(
        reference.of_method(method_named(arguments.name)) if arguments.name else reference.index()
    )


def _run(
    arguments: Namespace,
    method: Method[Any],
    saved: SavedSettings,
    model: Path | str | None,
    near: Path | str | None,
    earlier: Result | None = None,
) -> None:
    again = Repetition.of(method, saved, arguments.data)
    data, model, near = again.data, model or again.model, near or again.reference
    settings = again.settings | with_shifts(arguments, data, assignments(arguments.set))
    in_place = earlier and os.path.realpath(arguments.extend) == os.path.realpath(arguments.output)
    inputs = Inputs() if in_place else Inputs(data, [model, near, arguments.shifts], settings)
    inputs.check_result(arguments.output)
    result = api.run(
        method, data, model, near, settings, not arguments.quiet, earlier, floors=again.floors
    )
    if earlier:
        result = replace(result, source=earlier.source)
    _keep(result, arguments.output)
    print(result.sentence)
    for paragraph in result.summary.get("paragraphs", ()):
        lines = textwrap.wrap(paragraph["text"], 100, break_on_hyphens=False)
        print("", paragraph["title"], *lines, sep="\n")
    print(f"Wrote {arguments.output}")
    if result.summary.get("interrupted"):
        folder = shlex.quote(str(arguments.output))
        print(f"To go on: tellurix appraise {method.name} --extend {folder} -o {folder}")
        raise KeyboardInterrupt


def _saved(arguments: Namespace) -> SavedSettings:
    if arguments.settings:
        return read_settings(arguments.settings)
    return SavedSettings(None, {}, {}, {})


def _dataset_choices(arguments: Namespace, table: DataTable) -> Json:
    placed = inspecting.positions_from(arguments.positions, table) if arguments.positions else {}
    given = with_shifts(arguments, table, assignments(arguments.set))
    return {name: value for name, value in placed.items() if value} | given


def assignments(words: list[str]) -> Json:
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


def _keep(result: Result, output: Path) -> None:
    """Write the result folder. If that fails, keep the result in a temporary one."""
    try:
        api.save(result, output)
    except InputError as error:
        spare = Path(tempfile.gettempdir()) / f"tellurix-result-{secrets.token_hex(4)}"
        try:
            spare.mkdir(mode=0o700)
            api.save(result, spare)
        except (InputError, OSError):
            shutil.rmtree(spare, ignore_errors=True)
            raise error from None
        raise InputError(f"{error} The result is kept in {spare}.") from None


def _check_not_among(folder: Path, inputs: Iterable[Path | str]) -> None:
    """Refuse to write EDI files beside the originals, with which they would later be read."""
    target = Path(os.path.realpath(folder))
    for given in inputs:
        if target in (
            path := Path(os.path.realpath(given)),
            path.parent if path.is_file() else None,
        ):
            raise InputError(f"{folder}: writing there could replace {given}. Choose another -o.")


def _tell_written(table: DataTable, path: Path) -> None:
    print(f"Wrote {count(len(table), 'row')} for {count(len(table.sites), 'site')} to {path}")
