"""The batch commands: one function for each, named as the command is."""

import json
import math
import os
import shlex
import textwrap
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from engine.conventions import Json
from engine.data.floors import FloorSettings
from engine.data.formats.writers import data_writer, with_floors
from engine.data.geography import is_located, with_map_positions
from engine.data.profile import ProfileSettings
from engine.data.prose import count
from engine.data.table import DataTable
from engine.errors import InputError
from engine.inversion.imported import reasons
from engine.method import Result
from engine.output.folder import SavedSettings, read_settings
from engine.output.read_back import read_folder
from engine.registry import method_named
from engine.settings import refuse_unknown
from tellurix import api, inspecting, reference
from tellurix.extending import earlier_ensemble
from tellurix.loading import reading_apart
from tellurix.progress import telling_of_compilation
from tellurix.saving import data_format
from tellurix.shifts_option import with_shifts

_RESULT_FILES = ("observed.csv", "predicted.csv", "model.json")


def convert(arguments: Namespace) -> None:
    output = arguments.output
    to = arguments.to or data_format(output)
    needs_profile = data_writer(to).needs_profile
    is_folder = to == "edi" and output.suffix.lower() not in (".zip", ".edi")
    check_output(output, arguments.data, is_folder)
    if is_folder:
        _check_not_among(output, arguments.data)
    reading = reading_apart(assignments(arguments.set))[0]
    table = api.read(*arguments.data, **reading)
    choices = reading_apart(_dataset_choices(arguments, table))[1]
    refuse_unknown(choices, [*ProfileSettings.model_fields, *FloorSettings.model_fields])
    floors = {name: choices.pop(name) for name in FloorSettings.model_fields if name in choices}
    if arguments.rotate is not None and "strike_deg" in choices:
        raise InputError("--rotate and strike_deg both turn the axes. Give one of them.")
    is_profile = needs_profile or bool(choices)
    if arguments.rotate is not None:
        if is_profile and (any(map(is_located, table.sites)) or "positions" in choices):
            choices["strike_deg"] = math.remainder(arguments.rotate, 720)
        else:
            table = api.rotate(table, arguments.rotate)
    line = api.profile(table, **choices) if is_profile else None
    if line:
        table = line.data
    elif to == "csv" and any(site.y_m is None for site in table.sites):
        table = with_map_positions(table)
    if floors:
        table = with_floors(table, FloorSettings.parse(floors))
    api.save(replace(line, data=table) if line else table, output, to)
    if to == "csv":
        _tell_written(table, output)
    else:  # The format may hold fewer rows, and a warning has then said so.
        print(f"Wrote {output}")


def inspect(arguments: Namespace) -> None:
    check_output(arguments.output, arguments.data, is_folder=True)
    table = api.read(*arguments.data)
    diagnosis = inspecting.inspect(table, **_dataset_choices(arguments, table))
    inspecting.save_diagnosis(diagnosis, arguments.output)
    print(*diagnosis.sentences, f"Wrote {arguments.output}", sep="\n")


def import_model(arguments: Namespace) -> None:
    check_output(arguments.output, [*arguments.model, *arguments.data], is_folder=True)
    settings = assignments(arguments.set)
    result = api.run_import(
        arguments.model, arguments.data or None, settings, arguments.shift, True
    )
    api.save(result, arguments.output)
    print(result.sentence, *reasons(result.summary), f"Wrote {arguments.output}", sep="\n")


def export(arguments: Namespace) -> None:
    model, output = arguments.model, arguments.output
    within = [Path(path) / name for path in model for name in _RESULT_FILES]
    check_output(output, [*model, *arguments.data, *within], is_folder=False)
    model = model[0] if len(model) == 1 else model
    api.export(model, output, arguments.to, field=arguments.field, data=arguments.data or None)
    print(f"Wrote {output}")


def forward(arguments: Namespace) -> None:
    check_output(arguments.output, [arguments.model, *arguments.like], is_folder=False)
    with telling_of_compilation():
        like = api.read(*arguments.like, **assignments(arguments.set))
        table = api.forward(arguments.model, like)
    api.save(table, arguments.output, "csv")
    _tell_written(table, arguments.output)


def invert(arguments: Namespace) -> None:
    saved = _saved(arguments)
    name = arguments.method or saved.method or "occam"
    start = arguments.start or saved.files.get("start")
    near = arguments.reference or saved.files.get("reference")
    _run(arguments, saved, name, "inversion", start, near)


def appraise(arguments: Namespace) -> None:
    method = method_named(arguments.method, "appraisal")
    if arguments.extend and arguments.settings:
        raise InputError("--extend brings the ensemble's own settings. Leave --settings out.")
    earlier = earlier_ensemble(method.name, arguments.extend) if arguments.extend else None
    saved = read_settings(arguments.extend) if earlier else _saved(arguments)
    model = arguments.model or saved.files.get("model")
    if not model and method.needs_model:
        raise InputError("Name the model to appraise with --model MODEL.")
    near = saved.files.get("reference") if method.like_start else None
    if method.like_start and "start" in saved.files:
        like_start = method.like_start(read_folder(saved.files["start"].parent))
        saved = replace(saved, settings=saved.settings | like_start)
    _run(arguments, saved, arguments.method, "appraisal", model, near, earlier)


def methods(arguments: Namespace) -> None:
    print(
        reference.of_method(method_named(arguments.name)) if arguments.name else reference.index()
    )


def _run(
    arguments: Namespace,
    saved: SavedSettings,
    name: str,
    kind: str,
    model: Path | str | None,
    near: Path | str | None,
    earlier: Result | None = None,
) -> None:
    method = method_named(name, kind)
    settings = saved.settings if saved.method in (None, name) else method.inherited(saved.settings)
    if data := arguments.data:
        # The folder's own observed.csv has had its corrections, and must not get them twice.
        own = [os.path.realpath(path) for path in data] == [
            os.path.realpath(saved.files.get("data", ""))
        ]
        settings = settings if own else settings | saved.profile
    elif "data" in saved.files:
        data, own = [saved.files["data"]], True
    else:
        raise InputError("Name the data: EDI files, a data table, or a folder or zip of them.")
    settings = settings | with_shifts(arguments, data, assignments(arguments.set))
    in_place = earlier and os.path.realpath(arguments.extend) == os.path.realpath(arguments.output)
    inputs = [] if in_place else [*data, model, near]
    check_output(arguments.output, filter(None, inputs), is_folder=True)
    floors = saved.settings if own else None
    result = api.run(
        method, data, model, near, settings, not arguments.quiet, earlier, floors=floors
    )
    if earlier:
        result = replace(result, source=earlier.source)
    api.save(result, arguments.output)
    print(result.sentence)
    for paragraph in result.summary.get("paragraphs", ()):
        lines = textwrap.wrap(paragraph["text"], 100, break_on_hyphens=False)
        print("", paragraph["title"], *lines, sep="\n")
    print(f"Wrote {arguments.output}")
    if result.summary.get("interrupted"):
        folder = shlex.quote(str(arguments.output))
        print(f"To go on: tellurix appraise {name} --extend {folder} -o {folder}")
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


def check_output(output: Path, inputs: Iterable[Path | str], is_folder: bool) -> None:
    """Refuse, before any work, a place that cannot be written or would overwrite an input."""
    target = Path(os.path.realpath(output))
    existing = next(path for path in (target, *target.parents) if os.path.exists(path))  # noqa: PTH110
    if existing.is_dir() != (is_folder or existing != target):
        kind = "a folder" if existing.is_dir() else "a file"
        raise InputError(
            f"{output}: cannot be written, as {existing} is {kind}. Choose another -o."
        )
    if not os.access(existing, os.W_OK):
        raise InputError(f"{output}: you may not write to {existing}. Choose another -o.")
    replaced = [target]
    if is_folder:
        replaced = [target / name for name in _RESULT_FILES]
        replaced += [target] if replaced[-1].exists() else []
    for given in inputs:
        if Path(os.path.realpath(given)) in replaced:
            raise InputError(f"{output}: writing there would replace {given}. Choose another -o.")


def _check_not_among(folder: Path, inputs: Iterable[Path | str]) -> None:
    """Refuse to write EDI files where they could replace, or later be read with, the originals."""
    target = Path(os.path.realpath(folder))
    for given in inputs:
        if target in (
            path := Path(os.path.realpath(given)),
            path.parent if path.is_file() else None,
        ):
            raise InputError(f"{folder}: writing there could replace {given}. Choose another -o.")


def _tell_written(table: DataTable, path: Path) -> None:
    print(f"Wrote {count(len(table), 'row')} for {count(len(table.sites), 'site')} to {path}")
