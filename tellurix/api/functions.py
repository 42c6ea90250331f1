"""The functions of the Python API. The command line wraps them with reading and writing files."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from tellurix.api.checkpoints import CheckpointFile, remove_checkpoint
from tellurix.api.cluster import hosts_of
from tellurix.api.extending import earlier_ensemble, inherited_members
from tellurix.api.inheriting import Inheritance, inheritance
from tellurix.api.loading import (
    Data,
    PathLike,
    Readable,
    Remarks,
    load,
    paths_of,
    split_reading_settings,
)
from tellurix.api.memory import check_job
from tellurix.api.models import ModelLike, find, placed, split_slice, with_profile
from tellurix.api.progress import Batch, compilation_notice, progress_bar
from tellurix.api.terrain import with_terrain
from tellurix_engine.core.method import Method, Result
from tellurix_engine.data.processing import rotation
from tellurix_engine.data.processing.floors import lowered_floor_warnings
from tellurix_engine.data.processing.profile import Profile, ProfileSettings, build_profile
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.examples.profile import example_data
from tellurix_engine.inversion.methods import imported
from tellurix_engine.io.models.found import Doubt, Found
from tellurix_engine.io.models.framing import profile_for, with_sites_on
from tellurix_engine.linalg.threads import thread_count
from tellurix_engine.notebook.groups import Methods
from tellurix_engine.physics import setup
from tellurix_engine.results.likeness import fingerprint
from tellurix_engine.runs.continuing import continues
from tellurix_engine.runs.registry import METHODS, method_named
from tellurix_engine.runs.request import Request
from tellurix_engine.settings import refuse_unknown


def read(
    *paths: Readable | Sequence[Readable], rotation_deg: float | None = None, **reading: Any
) -> DataTable:
    """Read files, folders and zips, or objects of MTpy and mt_metadata. No site is rotated.

    `rotation_deg` is the azimuth of x in such objects, for those that keep no record of it.

    A file that cannot be read is named in a warning to the logger `tellurix`, and the others are
    kept. If none can be read, `InputError` gives the causes. `reading` says how to read
    airborne line files, as in `coaxial="scaled"`; `invert` and `appraise` take it too.
    """
    remarks = Remarks()
    table = load(paths, remarks, reading, rotation_deg)
    remarks.tell()
    return table


def example() -> DataTable:
    """Return the synthetic example survey, as `read` would."""
    return example_data()


def rotate(data: Data, azimuth_deg: float) -> DataTable:
    """Return the data with the x axis turned to an azimuth, clockwise from north."""
    remarks = Remarks()
    table, notes = rotation.rotate(load(data, remarks), azimuth_deg)
    remarks.add(warnings=notes)
    remarks.tell()
    return table


def profile(data: Data, **settings: Any) -> Profile:
    """Fit the line, choose the strike, rotate and project; `settings` override each choice."""
    remarks, (reading, settings) = Remarks(), split_reading_settings(settings)
    table = load(data, remarks, reading)
    build = profile_for if len(table.airborne) else build_profile
    found = build(table, ProfileSettings.parse(settings))
    remarks.add(found.notes, found.warnings)
    remarks.tell()
    return found


def invert(
    data: Data,
    method: str = "occam",
    *,
    start: ModelLike | None = None,
    reference: ModelLike | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Invert a profile. `start` gives both mesh and starting values; without it they are designed.

    `settings` are the method's and the profile's. A long run keeps its state in the file
    `checkpoint` until it ends, and the same call resumes from there. `scheduler` is the address of
    a Dask cluster, over which a 3-D run spreads its periods.
    """
    given = method_named(method, "inversion"), data, start, reference, settings, progress
    result = run(*given, checkpoint=checkpoint, scheduler=scheduler)
    if checkpoint:
        remove_checkpoint(checkpoint)
    return result


def appraise(
    method: str,
    data: Data,
    model: ModelLike | None = None,
    *,
    extend: Result | PathLike | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Ask what the data demand of a model.

    `data` may be the result of an inversion, which brings its model and its data as fitted. Its
    modes, floors, shifts, misfit, limits and locked regions are the defaults, as are those of a
    result or a result folder that is given as `model`. `recovery` also gets its reference.

    `extend` is an earlier ensemble, or its folder. It brings its members, model and settings, and
    `count` is the number wanted in all. Ctrl-C ends an ensemble early, with its finished members,
    and any other appraisal with its answers so far, if it has any. The summary has `interrupted`.
    """
    chosen = method_named(method, "appraisal")
    earlier = None if extend is None else earlier_ensemble(method, extend)
    if earlier:
        model, settings = model or earlier, earlier.settings | settings
    if isinstance(data, Result):
        model = model or data
    if model is None and chosen.needs_model:
        raise InputError("Give the model to appraise, or pass an inversion's result as the data.")
    return run(chosen, data, model, None, settings, progress, earlier, scheduler=scheduler)


def read_model(model: ModelLike, data: Data | None = None, *, slice: bool = False) -> Model:
    """Read a model: ours, ModEM's, Occam2D's or a table, from files, a folder or a zip.

    With `data`, or else with the data file among its files, it comes in their frame. A 3-D model
    comes whole, in its own axes; with `slice`, it is cut along the line of the sites.
    """
    remarks = Remarks()
    earth = with_profile(find(model, slice), data, remarks)[0]
    remarks.tell()
    return earth


def import_model(
    model: ModelLike,
    data: Data | None = None,
    *,
    shift_m: float = 0.0,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Compute the misfit of another program's model, and return it as a result to appraise.

    `data` are by default those among the model's files, with their errors as they are.
    `summary` has our `rms` beside the `claimed_rms`. `shift_m` moves the model along the profile.
    A 3-D model is taken whole, unless the setting `slice` is true.
    """
    return run_import(model, data, settings, shift_m, progress)


def run_import(
    model: ModelLike, data: Data | None, settings: Mapping[str, Any], shift_m: float, progress: bool
) -> Result:
    """Do what `import_model` does, with the settings in a mapping."""
    slice, settings = split_slice(settings)
    found, remarks = find(model, slice), Remarks()
    if data is None and found.data is None:
        causes = " ".join([*found.notes, f"No data came with {found.name or 'the model'}."])
        raise InputError(f"{causes} Name them too: on the command line, with --data DATA.")
    table = found.data if data is None else load(data, remarks)
    assert table is not None
    usual = imported.settings_for(found, table, is_own=data is None and found.has_own_data)
    usual |= {"static_shift": found.static_shift} if data is None else {}
    remarks.tell()
    result = run(
        imported.METHOD, table, found, None, {**usual, **settings}, progress, None, shift_m
    )
    files = [name for name, _ in found.data_files] if data is None else paths_of(data)
    return replace(result, source=result.source | {"data": files, "model": found.name})


def forward(model: ModelLike, like: Data, *, slice: bool = False) -> DataTable:
    """Return the rows of `like`, each in its own rotation, holding the model's response."""
    remarks = Remarks()
    found, as_read = find(model, slice), load(like, remarks)
    table, notes = with_sites_on(found, as_read)
    for note in notes:
        (remarks.warnings if isinstance(note, Doubt) else remarks.notes).append(note)
    response = setup.forward(placed(found, table, as_read, remarks), table)
    remarks.tell()
    return response


def methods() -> Methods:
    """Return the methods by name. `method.settings.describe()` lists a method's settings."""
    return Methods(METHODS)


def run(
    method: Method[Any],
    data: Data,
    model: ModelLike | Found | None,
    reference: ModelLike | None,
    settings: Mapping[str, Any],
    progress: bool,
    earlier: Result | None = None,
    shift_m: float = 0.0,
    floors: Mapping[str, Any] | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
) -> Result:
    """Do what `invert` and `appraise` share, with the settings in a mapping.

    `floors` are those that the data's errors already have, if the data are files of a result.
    """
    slice, settings = split_slice(settings)
    found, prior = (None if each is None else find(each, slice) for each in (model, reference))
    inherited, of_program = Inheritance(), {}
    if method.kind == "appraisal" and found and not isinstance(model, Found):
        inherited, of_program = inheritance(data, model), imported.settings_of_program(found)
        # Where the profile and the method share a key, the value that the run used holds.
        used = method.inherited(inherited.origin.settings) if inherited.origin else {}
        settings = {**inherited.profile, **ProfileSettings.own(used), **settings}
    elif found and found.kind == "volume" and not isinstance(model, Found):
        of_start = inheritance(data, model)
        inherited = of_start if continues(method, of_start.origin) else inherited
    reading, settings = split_reading_settings(settings)
    refuse_unknown(settings, [*method.settings.fields(), *ProfileSettings.fields(), "slice"])
    own = method.settings.own(settings)

    remarks = Remarks()
    table = load(data, remarks, reading)
    choices = inherited.choices_for(table) | ProfileSettings.own(settings)
    floors = data.settings if isinstance(data, Result) else floors
    asked = Request(method, own, origin=inherited.origin, of_inputs=of_program, choices=choices)
    request, line = on_survey(asked, table, found, prior, remarks, shift_m)
    remarks.add(warnings=lowered_floor_warnings(floors or {}, request.defaults() | own))
    job = request.job(line.data)
    check_job(job, thread_count())
    members = inherited_members(job, earlier) if earlier else ()
    with compilation_notice() if progress else nullcontext(), hosts_of(scheduler) as hosts:
        job.check_base(hosts)
        remarks.add(line.notes, line.warnings_in_3d if job.is_3d else line.warnings)
        remarks.tell()
        Remarks([step.reason for step in job.setup.steps if method.kind == "inversion"]).tell()
        file = CheckpointFile(checkpoint, job) if checkpoint else None
        batch, cost = Batch(members, hosts, file), job.cost(thread_count())
        with progress_bar(progress, batch, cost) as context:
            result = context.run(job)
            if not result.summary.get("interrupted"):
                context.report("Finished", 1.0)
    if found and found.claimed_rms and method is not imported.METHOD:
        result = replace(result, notes=(*result.notes, _both_misfits(found, result)))
    Remarks(list(result.notes)).tell()
    return replace(
        result,
        notes=(*remarks.warnings, *remarks.notes, *result.notes),
        source={
            "data": paths_of(data),
            "data_sha256": fingerprint(table),
            "profile": ProfileSettings.parse(request.choices).to_json() | reading,
        },
    )


def on_survey(
    request: Request,
    table: DataTable,
    found: Found | None,
    prior: Found | None,
    remarks: Remarks,
    shift_m: float = 0.0,
) -> tuple[Request, Profile]:
    """Return a request's profile, and the request with its models and terrain placed under it."""
    request = replace(request, model=found.earth if found else None)
    request, line = request.on_survey(table, *filter(None, (found, prior)))
    model = placed(found, line.data, table, remarks, shift_m) if found else None
    reference = placed(prior, line.data, table, remarks) if prior else None
    settings = with_terrain(dict(request.settings), line.data)
    return replace(request, settings=settings, model=model, reference=reference), line


def _both_misfits(found: Found, result: Result) -> str:
    history = result.summary.get("history")
    is_base = METHODS[result.method].kind == "appraisal"
    rms = result.rms if is_base else history[0]["rms"] if history else None
    ours = f" By Tellurix's solver it has RMS {rms:.2f} on these data." if rms else ""
    return f"{found.name} came with RMS {found.claimed_rms:.2f}.{ours}"
