"""A result's model and grids, or a table of data, as one file for another program."""

import io
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import read_grids, read_model
from tellurix_engine.io.models.writers import (
    MODEL_WRITERS,
    modem_data,
    refuse_for_volume,
    write_sheet,
)
from tellurix_engine.io.survey import read_paths
from tellurix_engine.results.contents import stored_names
from tellurix_engine.results.folder import read_settings
from tellurix_engine.settings import refuse_unknown

MODEM_DATA = "modem-data"
SUFFIXES = {name: writer.suffix for name, writer in MODEL_WRITERS.items()} | {MODEM_DATA: ".dat"}


@dataclass(frozen=True, eq=False)
class Export:
    """The models, grids and data that can be exported from a model or a result."""

    sheet: Sheet
    observed: DataTable | None = None

    @classmethod
    def of(cls, thing: Model | Result, observed: DataTable | None = None) -> Self:
        if isinstance(thing, Result):
            return cls(Sheet.of(thing.models, thing.grids, thing.observed.sites), thing.observed)
        return cls(Sheet.of({"model": thing}, {}, observed.sites if observed else ()), observed)

    @classmethod
    def from_folder(cls, folder: Path) -> Self:
        """Read a result folder's models, grids and data."""
        names = ["model", *sorted(stored_names(folder).get("predictions", ()))]
        paths = {name: folder / f"{name}.json" for name in names}
        models = {name: read_model(path) for name, path in paths.items() if path.is_file()}
        own = folder / f"{read_settings(folder).method}.json"
        grids = read_grids(own, models["model"]) if own.is_file() else {}
        table = folder / "observed.csv"
        observed = read_paths([table]).data if table.is_file() else None
        return cls(Sheet.of(models, grids, observed.sites if observed else ()), observed)

    def content(self, to: str, field: str | None, notes: list[str]) -> bytes:
        """Return the file in the format `to`. `field` picks one model or grid."""
        refuse_unknown([to], SUFFIXES, "model format")
        refuse_for_volume(self.sheet.model, to)
        if to == "modem" and field in (None, "model") and self.sheet.model.is_anisotropic:
            notes.append("ModEM 2-D is isotropic, so each cell has its mean resistivity alone.")
        if to != MODEM_DATA:
            return write_sheet(self.sheet, to, field)
        if self.observed is None or self.sheet.model.is_layered:
            raise InputError(f"{MODEM_DATA} needs a section with its data. Name a result folder.")
        return modem_data(self.sheet, self.observed, notes)


def zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files:
            archive.writestr(name, content)
    return packed.getvalue()
