"""Writing results, models and data, in our own formats and those of other programs."""

import os
from pathlib import Path
from typing import Any

from tellurix.api.loading import Data, PathLike, Remarks, load, paths_of
from tellurix.api.models import ModelLike, find, with_profile
from tellurix.cli.outputs import Inputs
from tellurix_engine.core.method import Result
from tellurix_engine.data.processing.profile import Profile, build_profile
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.result_files import is_our_edi, is_result_folder
from tellurix_engine.io.writers import data_writer
from tellurix_engine.results.exports import SEVERAL_FILES, SUFFIXES, Export, zipped
from tellurix_engine.results.folder import write_file, write_result
from tellurix_engine.results.replacing import replace_files

_OTHER_SUFFIXES = {".ws": "modem", ".tiff": "geotiff"}


def save(thing: Model | Data, path: PathLike, to: str | None = None) -> Path:
    """Write a result as a folder, a model as JSON, or data as a CSV table; or in the format `to`.

    Data can be written as edi, modem, modem2d or occam2d. A model, or a result's, is written as
    `export` does it.
    """
    path = Path(path)
    if isinstance(thing, Result) and to is None:
        return write_result(thing, path)
    if isinstance(thing, Result | Model):
        return export(thing, path, to or _model_format(path) or "json")
    return save_data(thing, path, to or data_format(path), Inputs())


def save_data(data: Data, path: Path, to: str, inputs: Inputs) -> Path:
    """Write data as one file or as a folder of them, and replace none of the `inputs`."""
    writer, remarks = data_writer(to), Remarks()
    table = load(data, remarks)
    if writer.needs_profile and not isinstance(data, Profile):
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
        names = [name for name, _ in files]
        inputs.check_folder(path, names)
        _check_edi_folder(path, names)
        replace_files(path, files, names)
    Remarks(remarks.notes, list(dict.fromkeys(remarks.warnings))).tell()
    return path


def _check_edi_folder(folder: Path, names: list[str]) -> None:
    """Refuse to replace another program's EDI file, or to leave a site of an earlier export."""
    for file in sorted(folder.glob("*.edi")):
        is_ours = is_our_edi(file)
        if file.name in names and not is_ours:
            raise InputError(
                f"{folder}: writing there would replace {file.name}, which Tellurix did not "
                "write. Choose another place."
            )
        if file.name not in names and is_ours:
            raise InputError(
                f"{folder}: holds {file.name} of an earlier export, which would be read with "
                "these sites. Remove it, or choose another place."
            )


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
    slice: bool = False,
    **settings: Any,
) -> Path:
    """Write a model, or a result's models and grids, as csv, netcdf, vtk, json or for ModEM.

    By default the path's suffix decides. `field` picks one model or grid of a result. `data`
    gives a bare model its sites, and `slice` cuts a 3-D model along their line. ModEM's formats
    are modem, mackie, modem-covariance and modem-data; modem-run is a folder or a zip of the
    model, its covariance, its data and its response. A 3-D model is also written as geotiff,
    geotiff-maps and ubc. The settings are epsg, datum_m, depths_m, elevations_m, top_m, base_m,
    conductor_ohm_m, pixel_m and deepen.
    """
    path, remarks = Path(path), Remarks()
    if not (to := to or _model_format(path)):
        raise InputError(f"{path}: its suffix names no format. Choose from: {', '.join(SUFFIXES)}.")
    given = [] if isinstance(model, Result | Model) else paths_of(model)
    inputs = Inputs([] if data is None else paths_of(data), given)
    if to in SEVERAL_FILES and path.suffix.lower() != ".zip":
        source = _export_of(model, data, slice, remarks).with_settings(settings)
        files = source.files(to, field, remarks.warnings)
        inputs.check_folder(path, names := [name for name, _ in files])
        replace_files(path, files, names)
    else:
        inputs.check_file(path)
        source = _export_of(model, data, slice, remarks).with_settings(settings)
        write_file(path, source.content(to, field, remarks.warnings))
    remarks.tell()
    return path


def _export_of(model: ModelLike, data: Data | None, slice: bool, remarks: Remarks) -> Export:
    if isinstance(model, Result) and not slice:
        return Export.of(model)
    is_plain = data is None and not slice
    folder = Path(model) if is_plain and isinstance(model, str | os.PathLike) else None
    if folder and is_result_folder(folder) and (folder / "model.json").is_file():
        return Export.from_folder(folder)
    found = find(model, slice)
    return Export.of(*with_profile(found, data, remarks), found.rotation_deg)


def _model_format(path: Path) -> str | None:
    formats = {suffix: name for name, suffix in SUFFIXES.items()} | _OTHER_SUFFIXES
    return formats.get("".join(path.suffixes[-2:]).lower()) or formats.get(path.suffix.lower())
