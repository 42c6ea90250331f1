"""`tellurix invert`, `appraise`, `sweep`, `import`, `export` and `methods`."""

from __future__ import annotations

import logging
import math
import os
import shlex
import shutil
import signal
import tempfile
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import tellurix
from tellurix.cli import options
from tellurix_engine.errors import InputError

if TYPE_CHECKING:
    from tellurix_engine.conventions import Json
    from tellurix_engine.core.method import Method
    from tellurix_engine.results.folder import SavedSettings

_EPILOG = f"{options.DATA_HELP} {options.MODEL_HELP}"
_output_option = options.output_option("DIR", "the result folder")
_set_option = options.set_option("`tellurix methods NAME` lists them")
_settings_option = click.option(
    "--settings",
    "settings_file",
    metavar="FILE",
    type=Path,
    help="an earlier result's settings.json; without DATA, that run is repeated",
)
_quiet_option = click.option("--quiet", is_flag=True, help="show no progress bar and no notes")
_scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="a Dask cluster for the periods of a 3-D run"
)
_method_option = click.option("--method", metavar="NAME", help="default: occam")
_start_option = click.option(
    "--start", "model", metavar="MODEL", help="the mesh and the starting values"
)
_reference_option = click.option("--reference", metavar="MODEL", help="a model to stay near")


@click.command(cls=options.BatchCommand, epilog=_EPILOG)
@click.argument("data", nargs=-1)
@_output_option
@_method_option
@_start_option
@_reference_option
@_set_option
@_settings_option
@options.shifts_option
@_scheduler_option
@_quiet_option
def invert(method: str | None, settings_file: Path | None, **given: Any) -> None:
    """Find a model that fits the data."""
    from tellurix_engine.runs.registry import method_named

    saved = _saved_settings(settings_file)
    _run(method_named(method or saved.method or "occam", "inversion"), saved, **given)


@click.command(cls=options.BatchCommand, epilog=_EPILOG)
@click.argument("name", metavar="METHOD")
@click.argument("data", nargs=-1)
@_output_option
@click.option("--model", metavar="MODEL", help="the model to appraise")
@click.option(
    "--extend",
    metavar="DIR",
    type=Path,
    help="an earlier ensemble to add to, up to --set count=N; it may also be the output",
)
@_set_option
@_settings_option
@options.shifts_option
@_scheduler_option
@_quiet_option
def appraise(name: str, settings_file: Path | None, extend: Path | None, **given: Any) -> None:
    """Ask what the data demand of a model. METHOD is, for example, feature."""
    from tellurix.api.extending import earlier_ensemble
    from tellurix_engine.runs.registry import method_named

    method = method_named(name, "appraisal")
    if extend and settings_file:
        raise InputError("--extend brings the ensemble's own settings. Leave --settings out.")
    earlier = earlier_ensemble(method.name, extend) if extend else None
    saved = _saved_settings(extend or settings_file)
    if method.needs_model and not (given["model"] or "model" in saved.files):
        raise InputError("Name the model to appraise with --model MODEL.")
    in_place = extend is not None and os.path.realpath(extend) == os.path.realpath(given["output"])
    _run(method, saved, earlier=earlier, in_place=in_place, **given)


@click.command(cls=options.BatchCommand, epilog=_EPILOG)
@click.argument("data", nargs=-1, required=True)
@options.output_option("DIR", "gets a folder for each run")
@click.option(
    "--over",
    metavar="KEY=VALUES",
    help="as in beta=1,3,10, 'alpha=0.1 to 100 in 7' or 'l_surface=1,10,100 by 0,1,10'",
)
@click.option("--family", is_flag=True, help="run each method once; an array gets the 3-D ones")
@_method_option
@_start_option
@_reference_option
@options.set_option("all the runs share it")
@click.option(
    "--jobs", metavar="N", type=options.integer(1, 1024), help="runs at a time; default: the cores"
)
def sweep(
    data: Sequence[str],
    output: Path,
    over: str | None,
    family: bool,
    method: str | None,
    model: str | None,
    reference: str | None,
    settings: Json,
    jobs: int | None,
) -> None:
    """Invert for several values of a setting, or by every method."""
    from tellurix.api.sweeping import results_of, variants_of
    from tellurix.cli.outputs import Inputs
    from tellurix_engine.linalg.threads import available_cores
    from tellurix_engine.results.sweep_folder import SweepFolder
    from tellurix_engine.runs.sweeps import values_in

    if family == (over is not None):
        raise click.UsageError("Give either --over or --family.")
    name, sign, text = (over or "").partition("=")
    if over and not sign:
        raise InputError(f"--over {name} has no values. Write it as --over {name}=1,3,10.")
    setting = name.strip() or None
    variants = variants_of(setting, values_in(text), method or "occam", settings, [*data], model)
    folder = SweepFolder(output, setting, [variant.label for variant in variants])
    Inputs(data, [model, reference], settings).check_results(output, folder.earlier)
    folder.check()
    for label, result in results_of(variants, [*data], model, reference, jobs or available_cores()):
        folder.add(result)
        print(f"{label}: {result.sentence}", flush=True)
    folder.finish()
    print(f"Wrote {output}")


@click.command("import", cls=options.BatchCommand, epilog=_EPILOG)
@click.argument("model", nargs=-1, required=True)
@_output_option
@click.option("--data", metavar="DATA...", multiple=True, help="default: the data among its files")
@options.set_option("`tellurix methods imported` lists them")
@click.option(
    "--shift",
    metavar="METRES",
    type=options.checked(float, math.isfinite, "a distance in metres"),
    default=0.0,
    help="move the model along the profile",
)
def import_model(
    model: Sequence[str], output: Path, data: Sequence[str], settings: Json, shift: float
) -> None:
    """Compute the misfit of a model from another program."""
    from tellurix.api.functions import run_import
    from tellurix.cli.outputs import Inputs
    from tellurix_engine.inversion.methods.imported import reasons

    Inputs(data, model).check_result(output)
    result = run_import([*model], [*data] or None, settings, shift, True)
    _save(result, output)
    print(result.sentence, *reasons(result.summary), f"Wrote {output}", sep="\n")


@click.command(cls=options.BatchCommand, epilog=_EPILOG)
@click.argument("model", metavar="RESULT_OR_MODEL", nargs=-1, required=True)
@options.output_option("OUT")
@click.option(
    "--to",
    metavar="FORMAT",
    type=str.lower,
    help="csv, netcdf, vtk, json, geotiff, geotiff-maps, ubc, modem, mackie, modem-covariance, "
    "modem-data, or modem-run for all of ModEM's files; default: as OUT's suffix says",
)
@click.option("--field", metavar="NAME", help="one model, member or grid of a result")
@click.option("--data", metavar="DATA...", multiple=True, help="sites to put a bare model under")
@options.set_option(
    "depths_m or elevations_m for slices; top_m, base_m and conductor_ohm_m for maps; epsg, "
    "datum_m and pixel_m; deepen=true for ModEM; slice=true cuts a section from a 3-D model"
)
def export(
    model: Sequence[str],
    output: Path,
    to: str | None,
    field: str | None,
    data: Sequence[str],
    settings: Json,
) -> None:
    """Write a model and its grids for another program."""
    from tellurix_engine.io.models.export_settings import ExportSettings
    from tellurix_engine.io.models.found import SliceSettings
    from tellurix_engine.settings import refuse_unknown

    refuse_unknown(settings, ExportSettings.fields() | SliceSettings.fields())
    chosen = (
        ExportSettings.own(settings) | SliceSettings.parse(SliceSettings.own(settings)).to_json()
    )
    source = model[0] if len(model) == 1 else [*model]
    tellurix.export(source, output, to, field=field, data=[*data] or None, **chosen)
    print(f"Wrote {output}")


@click.command(cls=options.BatchCommand)
@click.argument("name", required=False)
def methods(name: str | None) -> None:
    """List the methods, or the settings of one."""
    from tellurix import reference
    from tellurix_engine.runs.registry import method_named

    print(reference.of_method(method_named(name)) if name else reference.index())


def _saved_settings(path: Path | None) -> SavedSettings:
    from tellurix_engine.results.folder import SavedSettings, read_settings

    return read_settings(path) if path else SavedSettings(None, {}, {}, {})


def _run(
    method: Method[Any],
    saved: SavedSettings,
    data: Sequence[str],
    output: Path,
    settings: Json,
    shifts: str | None,
    quiet: bool,
    scheduler: str | None,
    model: Path | str | None,
    reference: Path | str | None = None,
    earlier: tellurix.Result | None = None,
    in_place: bool = False,
) -> None:
    """Run a method and write its folder. With `in_place`, that replaces the ensemble `earlier`."""
    from tellurix.api.checkpoints import remove_checkpoint
    from tellurix.api.functions import run
    from tellurix.api.repeating import Repetition
    from tellurix.cli.outputs import Inputs

    if quiet:
        logging.getLogger("tellurix").setLevel(logging.WARNING)
    again = Repetition.of(method, saved, [*data])
    model, reference = model or again.model, reference or again.reference
    settings = again.settings | options.with_shifts(settings, shifts, again.data)
    inputs = Inputs() if in_place else Inputs(again.data, [model, reference, shifts], settings)
    inputs.check_result(output)
    checkpoint = output / ".tellurix-checkpoint" if method.kind == "inversion" else None
    given = method, again.data, model, reference, settings, not quiet, earlier
    with _interrupted_by_sigterm():
        result = run(*given, floors=again.floors, checkpoint=checkpoint, scheduler=scheduler)
    if earlier:
        result = replace(result, source=earlier.source)
    _save(result, output)
    if checkpoint:
        remove_checkpoint(checkpoint)
    print(result.sentence)
    for paragraph in result.summary.get("paragraphs", ()):
        lines = textwrap.wrap(paragraph["text"], 100, break_on_hyphens=False)
        print("", paragraph["title"], *lines, sep="\n")
    print(f"Wrote {output}")
    if result.summary.get("interrupted"):
        folder = shlex.quote(str(output))
        if result.summary.get("interim"):
            print(
                f"To run it to its end: tellurix appraise {method.name} --settings {folder} -o DIR"
            )
        else:
            print(f"To go on: tellurix appraise {method.name} --extend {folder} -o {folder}")
        raise KeyboardInterrupt


@contextmanager
def _interrupted_by_sigterm() -> Iterator[None]:
    """Take SIGTERM, with which a batch queue ends a job, as Ctrl-C."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _save(result: tellurix.Result, output: Path) -> None:
    """Write the result folder. If that fails, keep the result in a temporary one."""
    try:
        tellurix.save(result, output)
    except InputError as error:
        fallback = Path(tempfile.gettempdir()) / f"tellurix-result-{os.urandom(4).hex()}"
        try:
            fallback.mkdir(mode=0o700)
            tellurix.save(result, fallback)
        except (InputError, OSError):
            shutil.rmtree(fallback, ignore_errors=True)
            raise error from None
        raise InputError(f"{error} The result is kept in {fallback}.") from None


COMMANDS = [invert, appraise, sweep, import_model, export, methods]
