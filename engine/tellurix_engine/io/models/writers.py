"""The formats in which a model, and an appraisal's grids, can be taken to other programs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

from tellurix_engine.earth.model import Kind, Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models import geotiff, netcdf, table, vtk
from tellurix_engine.io.models.fields import RESISTIVITY, TENSOR_FIELDS, tensor_fields
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import grids_to_json, model_grids
from tellurix_engine.io.models.modem import covariance, mackie, section, ws
from tellurix_engine.prose import listing
from tellurix_engine.settings import refuse_unknown


@dataclass(frozen=True)
class ModelWriter:
    title: str
    suffix: str
    write: Callable[[Sheet], bytes]
    holds_one_field: bool = False
    needs_whole_earth: bool = False
    """Whether the format has no place for the background round a volume."""
    holds_domains: bool = False
    settings: tuple[str, ...] = ()
    """The `ExportSettings` that it reads."""


def _json(sheet: Sheet) -> bytes:
    fields = dict(sheet.fields)
    if RESISTIVITY in fields:  # Tensors are written as in a model file.
        fields = {name: grid for name, grid in fields.items() if name not in TENSOR_FIELDS}
        fields |= model_grids(sheet.model)
    return grids_to_json(sheet.model, fields).encode()


ON_A_MAP = ("epsg", "datum_m")
_on_a_map = partial(ModelWriter, settings=ON_A_MAP)
_GRIDS = {
    "csv": _on_a_map("Table of x, y, z and ρ (CSV)", ".csv", table.write),
    "netcdf": _on_a_map("NetCDF", ".nc", netcdf.write),
    "vtk": _on_a_map("VTK, for ParaView", ".vtk", vtk.write),
}
_OURS = {"json": ModelWriter("Tellurix (JSON)", ".json", _json, holds_domains=True)}
_modem_3d = partial(ModelWriter, holds_one_field=True, needs_whole_earth=True, settings=("deepen",))
MODEL_WRITERS: dict[Kind, dict[str, ModelWriter]] = {
    "layers": _OURS,
    "section": {
        **_GRIDS,
        "modem": ModelWriter("ModEM 2-D", ".rho", section.write, holds_one_field=True),
        **_OURS,
    },
    "volume": {
        "geotiff": ModelWriter(
            "Depth slices (GeoTIFF)",
            ".tif",
            geotiff.write_slices,
            holds_one_field=True,
            settings=(*ON_A_MAP, "pixel_m", "depths_m", "elevations_m"),
        ),
        "geotiff-maps": ModelWriter(
            "Conductance and conductor maps (GeoTIFF)",
            ".maps.tif",
            geotiff.write_maps,
            holds_one_field=True,
            settings=(*ON_A_MAP, "pixel_m", "top_m", "base_m", "conductor_ohm_m"),
        ),
        **_GRIDS,
        "modem": _modem_3d("ModEM 3-D (WS)", ".rho", ws.write),
        "mackie": _modem_3d("ModEM 3-D (Mackie)", ".rm", mackie.write),
        "modem-covariance": _modem_3d(
            "ModEM covariance", ".cov", covariance.write, holds_domains=True
        ),
        **_OURS,
    },
}
MODEL_SUFFIXES = {to: each.suffix for some in MODEL_WRITERS.values() for to, each in some.items()}
_CALLED = {"layers": "A layered model", "section": "A 2-D section", "volume": "A 3-D model"}


def writers_for(model: Model) -> dict[str, ModelWriter]:
    """Return the formats that can hold a model."""
    writers = MODEL_WRITERS[model.kind].items()
    return {to: each for to, each in writers if not (each.needs_whole_earth and model.background)}


def refuse_other_format(model: Model, to: str, formats: Collection[str]) -> None:
    if to in formats:
        return
    called = _CALLED[model.kind] + (" with a background" if model.background else "")
    remedy = ", or invert with solver=finite_volume" if model.background else ""
    raise InputError(
        f"{called} cannot be written as {to}. Write it as {listing(formats, len(formats))}{remedy}."
    )


def write_sheet(sheet: Sheet, to: str, field: str | None = None) -> bytes:
    """Return the file's content. `field` names the one model or grid to write."""
    refuse_unknown([to], MODEL_SUFFIXES, "model format")
    refuse_other_format(sheet.model, to, writers := writers_for(sheet.model))
    return writers[to].write(
        sheet if field is None else alone(sheet, field, not writers[to].holds_one_field)
    )


def alone(sheet: Sheet, field: str, with_tensors: bool = False) -> Sheet:
    """Return the sheet of one model or grid."""
    names = sheet.choices
    refuse_unknown([field], names, "model or grid")
    # Another model takes the main one's name, so that the file reads back as a model.
    name = RESISTIVITY if names[field].endswith(RESISTIVITY) else field
    model = sheet.further.get(names[field], sheet.model)
    fields = {name: sheet.fields[names[field]]}
    if name == RESISTIVITY and with_tensors:
        fields |= tensor_fields(model)
    return replace(sheet, model=replace(model, frame=sheet.model.frame), fields=fields)
