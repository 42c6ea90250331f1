"""The formats in which a model, and an appraisal's grids, can be taken to other programs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models import modem, netcdf, table, vtk
from tellurix_engine.io.models.fields import RESISTIVITY, TENSOR_FIELDS, tensor_fields
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import grids_to_json, model_grids
from tellurix_engine.io.writers import data_writer
from tellurix_engine.prose import listing
from tellurix_engine.settings import refuse_unknown


@dataclass(frozen=True)
class ModelWriter:
    title: str
    suffix: str
    write: Callable[[Sheet], bytes]
    holds_one_field: bool = False


def _json(sheet: Sheet) -> bytes:
    fields = dict(sheet.fields)
    if RESISTIVITY in fields:  # Tensors are written as in a model file.
        fields = {name: grid for name, grid in fields.items() if name not in TENSOR_FIELDS}
        fields |= model_grids(sheet.model)
    return grids_to_json(sheet.model, fields).encode()


MODEL_WRITERS = {
    "csv": ModelWriter("Table of x, y, z and ρ (CSV)", ".csv", table.write),
    "netcdf": ModelWriter("NetCDF", ".nc", netcdf.write),
    "vtk": ModelWriter("VTK, for ParaView", ".vtk", vtk.write),
    "modem": ModelWriter("ModEM 2-D", ".rho", modem.write, holds_one_field=True),
    "json": ModelWriter("Tellurix (JSON)", ".json", _json),
}


def writers_for(model: Model) -> dict[str, ModelWriter]:
    """Return the formats that can hold a model. ModEM's is for sections only."""
    return {to: each for to, each in MODEL_WRITERS.items() if to != "modem" or not model.is_volume}


def refuse_for_volume(model: Model, to: str) -> None:
    if to.startswith("modem") and "modem" not in (formats := writers_for(model)):
        raise InputError(
            f"The format {to} is for 2-D sections, and this model is 3-D. Write it as "
            f"{listing(formats)}."
        )


def write_sheet(sheet: Sheet, to: str, field: str | None = None) -> bytes:
    """Return the file's content. `field` names the one model or grid to write."""
    refuse_unknown([to], MODEL_WRITERS, "model format")
    refuse_for_volume(sheet.model, to)
    if sheet.model.is_layered and to != "json":
        raise InputError(f"A layered model has no section to write as {to}. Write it as json.")
    if field is not None:
        names = sheet.choices
        refuse_unknown([field], names, "model or grid")
        # Another model takes the main one's name, so that the file reads back as a model.
        name = RESISTIVITY if names[field].endswith(RESISTIVITY) else field
        model, fields = (
            sheet.further.get(names[field], sheet.model),
            {name: sheet.fields[names[field]]},
        )
        if name == RESISTIVITY and not MODEL_WRITERS[to].holds_one_field:
            fields |= tensor_fields(model)
        sheet = replace(sheet, model=replace(model, frame=sheet.model.frame), fields=fields)
    return MODEL_WRITERS[to].write(sheet)


def modem_data(sheet: Sheet, observed: DataTable, notes: list[str]) -> bytes:
    """Return the data for a ModEM 2-D model: Y and Z count from the mesh's top left corner."""
    left_m, top_m = sheet.model.mesh.y_edges_m[0], sheet.model.mesh.z_edges_m[0]
    sites = tuple(
        replace(site, y_m=(site.y_m or 0.0) - left_m, z_m=site.z_m - top_m, elevation_m=None)
        for site in observed.sites
    )
    frame = observed.frame and replace(observed.frame, y_m=observed.frame.y_m - left_m)
    return data_writer("modem2d").write(replace(observed, sites=sites, frame=frame), notes)[0][1]
