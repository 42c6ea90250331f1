"""Writing results, models and data, in our own formats and those of other programs."""

import os
from pathlib import Path

from engine.data.formats.writers import data_writer
from engine.data.profile import Profile, build_profile
from engine.data.table import DataTable
from engine.earth.model import Model
from engine.errors import InputError
from engine.method import Result
from engine.output.exports import SUFFIXES, Export, zipped
from engine.output.folder import write_file, write_result
from tellurix.loading import Data, PathLike, Remarks, load
from tellurix.models import ModelLike, find, with_profile


def save(
    thing: Result | Model | DataTable | Profile, path: PathLike, to: str | None = None
) -> Path:
    """Write a result as a folder, a model as JSON, or data as a CSV table; or in the format `to`.

    Data can be written as edi, modem, modem2d or occam2d. A model, or a result's, is written as
    `export` does it.
    """
    path = Path(path)
    if isinstance(thing, Result) and to is None:
        return write_result(thing, path)
    if isinstance(thing, Result | Model):
        return export(thing, path, to or _model_format(path) or "json")
    writer, remarks = data_writer(to or data_format(path)), Remarks()
    table = load(thing, remarks)
    if writer.needs_profile and isinstance(thing, DataTable):
        line = build_profile(table)
        table = line.data
        remarks.add(line.notes, line.warnings)
    files = writer.write(table, remarks.warnings)
    if not files[0][0] or (len(files) == 1 and path.suffix.lower() == ".edi"):
        write_file(path, files[0][1])
    elif path.suffix.lower() == ".zip":
        write_file(path, zipped(files))
    elif path.suffix.lower() == ".edi":
        raise InputError(
            f"{path}: an EDI file holds one site, not {len(files)}. Name a folder or a zip."
        )
    else:
        for name, content in files:
            write_file(path / name, content)
    Remarks(remarks.notes, list(dict.fromkeys(remarks.warnings))).tell()
    return path


def data_format(path: Path) -> str:
    """Return the format that a name asks for, when no other is given."""
    return "edi" if path.suffix.lower() == ".edi" else "csv"


def export(
    model: ModelLike,
    path: PathLike,
    to: str | None = None,
    *,
    field: str | None = None,
    data: Data | None = None,
) -> Path:
    """Write a model, or a result's models and grids, as csv, netcdf, vtk, modem or json.

    By default the path's suffix decides. `field` picks one model or grid of a result. `data`
    gives a bare model its sites, and a 3-D model the line of its slice. The format modem-data is
    the data file that goes with the ModEM model.
    """
    path, remarks = Path(path), Remarks()
    if not (to := to or _model_format(path)):
        raise InputError(f"{path}: its suffix names no format. Choose from: {', '.join(SUFFIXES)}.")
    if isinstance(model, Result):
        source = Export.of(model)
    elif isinstance(model, str | os.PathLike) and _is_result(Path(model)) and data is None:
        source = Export.from_folder(Path(model))
    else:
        source = Export.of(*with_profile(find(model), data, remarks))
    write_file(path, source.content(to, field, remarks.warnings))
    remarks.tell()
    return path


def _is_result(folder: Path) -> bool:
    return all((folder / name).is_file() for name in ("model.json", "settings.json"))


def _model_format(path: Path) -> str | None:
    return next((name for name, suffix in SUFFIXES.items() if suffix == path.suffix.lower()), None)
