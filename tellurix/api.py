"""The Python API. The command line is these functions with files at both ends."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.appraisal.ensemble_reading import Reading, cells_within
from engine.data import rotation
from engine.data.direct_current import profile_with_dc
from engine.data.formats import write_table
from engine.data.geography import is_located, place
from engine.data.profile import Profile, ProfileSettings, build_profile
from engine.data.table import DataTable
from engine.earth.mesh import Mesh
from engine.earth.model import Model
from engine.earth.model_file import model_to_json, read_model
from engine.errors import InputError
from engine.example import example_data
from engine.method import Method, Result
from engine.output.folder import write_file, write_result
from engine.physics import setup
from engine.registry import METHODS, method_named, prepare
from engine.settings import refuse_unknown
from tellurix.extending import earlier_ensemble, inherited_members
from tellurix.loading import Data, PathLike, Remarks, load, paths_of
from tellurix.progress import compile_if_need_be, progress_bar

__all__ = [
    "DataTable",
    "Mesh",
    "Model",
    "Profile",
    "Reading",
    "Result",
    "appraise",
    "cells_within",
    "example",
    "forward",
    "invert",
    "methods",
    "profile",
    "read",
    "read_model",
    "rotate",
    "save",
]

ModelLike = Model | Result | PathLike
"""A model, a result's main model, a model file or a result folder."""


def read(*paths: PathLike) -> DataTable:
    """Read files, folders and zips, each site in its own rotation.

    A file that cannot be read is named in a warning to the logger `tellurix`, and the others are
    kept. If none can be read, `InputError` gives the causes.
    """
    remarks = Remarks()
    table = load(paths, remarks)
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
    remarks = Remarks()
    found = build_profile(load(data, remarks), ProfileSettings.parse(settings))
    remarks.add(found.notes, found.warnings)
    remarks.tell()
    return found


def invert(
    data: Data,
    method: str = "occam",
    *,
    start: ModelLike | None = None,
    reference: ModelLike | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Invert a profile. `start` gives both mesh and starting values; without it they are designed.

    `settings` are the method's and the profile's; `methods` describes them.
    """
    return run(method_named(method, "inversion"), data, start, reference, settings, progress)


def appraise(
    method: str,
    data: Data,
    model: ModelLike | None = None,
    *,
    extend: Result | PathLike | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Ask what the data demand of a model.

    `data` may be the result of an inversion. That brings its model, its data as fitted, and as
    defaults its modes, floors, limits and locked regions.

    `extend` is an earlier ensemble, or its folder. It brings its members, model and settings, and
    `count` is the number wanted in all. Ctrl-C ends an ensemble early, with its finished members.
    """
    chosen = method_named(method, "appraisal")
    earlier = None if extend is None else earlier_ensemble(method, extend)
    if earlier:
        model, settings = model or earlier, earlier.settings | settings
    if isinstance(data, Result):
        model = model or data
        settings = chosen.inherited(data.settings) | settings
    if model is None and chosen.needs_model:
        raise InputError("Give the model to appraise, or pass an inversion's result as the data.")
    return run(chosen, data, model, None, settings, progress, earlier)


def forward(model: ModelLike, like: Data) -> DataTable:
    """Return the rows of `like`, each in its own rotation, holding the model's response."""
    remarks = Remarks()
    earth, table = _model(model), load(like, remarks)
    if earth.is_layered:
        pass  # Layers are the same everywhere, so the sites need no place.
    elif all(map(is_located, table.sites)):
        frame = earth.frame or build_profile(table).data.frame
        assert frame is not None
        table = place(table, frame)
    else:
        placed = {site.name: site for site in build_profile(table).data.sites}
        table = replace(table, sites=tuple(placed[site.name] for site in table.sites))
    response = setup.forward(earth, table)
    remarks.tell()
    return response


def save(thing: Result | Model | DataTable | Profile, path: PathLike) -> Path:
    """Write a result as a folder, a model as JSON, or data as a CSV table."""
    if isinstance(thing, Result):
        return write_result(thing, Path(path))
    text = model_to_json(thing) if isinstance(thing, Model) else write_table(load(thing, Remarks()))
    write_file(Path(path), text.encode())
    return Path(path)


def methods() -> dict[str, Method[Any]]:
    """Return the methods by name. `method.settings.describe()` lists a method's settings."""
    return dict(METHODS)


def run(
    method: Method[Any],
    data: Data,
    model: ModelLike | None,
    reference: ModelLike | None,
    settings: Mapping[str, Any],
    progress: bool,
    earlier: Result | None = None,
) -> Result:
    """Do what `invert` and `appraise` share, with the settings in a mapping."""
    for_profile = ProfileSettings.model_fields
    refuse_unknown(settings, [*method.settings.model_fields, *for_profile])
    choices = ProfileSettings.parse({k: v for k, v in settings.items() if k in for_profile})
    own = {name: value for name, value in settings.items() if name not in for_profile}
    earth, near = (None if given is None else _model(given) for given in (model, reference))

    remarks = Remarks()
    frame = next((given.frame for given in (earth, near) if given and given.frame), None)
    line = profile_with_dc(load(data, remarks), choices, frame)
    job = prepare(method.name, line.data, own, earth, near)
    members = inherited_members(job, earlier) if earlier else ()
    if progress:
        compile_if_need_be()
    job.check_base()
    remarks.add(line.notes, line.warnings)
    remarks.tell()

    with progress_bar(progress, members) as context:
        result = job.run(context)
        if not result.summary.get("interrupted"):
            context.report("Finished", 1.0)
    Remarks(list(result.notes)).tell()
    return replace(
        result,
        notes=(*remarks.warnings, *remarks.notes, *result.notes),
        source={"data": paths_of(data), "profile": choices.to_json()},
    )


def _model(model: ModelLike) -> Model:
    if isinstance(model, Result):
        return model.model
    return model if isinstance(model, Model) else read_model(Path(model))
