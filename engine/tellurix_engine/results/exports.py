"""A result's model and grids, or a table of data, as one file for another program."""

import io
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.io.models.model_file import read_grids, read_model
from tellurix_engine.io.models.modem.data import under_section, under_volume
from tellurix_engine.io.models.writers import (
    MODEL_SUFFIXES,
    refuse_other_format,
    write_sheet,
    writers_for,
)
from tellurix_engine.io.survey import read_paths
from tellurix_engine.results.contents import stored_names
from tellurix_engine.results.folder import read_settings
from tellurix_engine.settings import refuse_unknown

MODEM_DATA, MODEM_RUN = "modem-data", "modem-run"
SUFFIXES = MODEL_SUFFIXES | {MODEM_DATA: ".dat", MODEM_RUN: ".zip"}
_MODEM_DATA_WRITERS = {"section": under_section, "volume": under_volume}
_MODEM_FILES = {"model.rho": "modem", "model.cov": "modem-covariance"}


@dataclass(frozen=True, eq=False)
class Export:
    """The models, grids and data that can be exported from a model or a result."""

    sheet: Sheet
    observed: DataTable | None = None
    predicted: DataTable | None = None
    """The main model's response."""
    settings: Json = field(default_factory=dict)
    """Those of the run."""

    @classmethod
    def of(
        cls, thing: Model | Result, observed: DataTable | None = None, rotation_deg: float = 0.0
    ) -> Self:
        """`rotation_deg` is the azimuth of x for a model that has neither a frame nor data."""
        if isinstance(thing, Result):
            predicted = thing.predicted() if "model" in thing.predictions else None
            sheet = _sheet(thing.models, thing.grids, thing.observed)
            return cls(sheet, thing.observed, predicted, thing.settings)
        return cls(_sheet({"model": thing}, {}, observed, rotation_deg), observed)

    @classmethod
    def from_folder(cls, folder: Path) -> Self:
        """Read a result folder's models, grids and data."""
        names = ["model", *sorted(stored_names(folder).get("predictions", ()))]
        paths = {name: folder / f"{name}.json" for name in names}
        models = {name: read_model(path) for name, path in paths.items() if path.is_file()}
        saved = read_settings(folder)
        own = folder / f"{saved.method}.json"
        grids = read_grids(own, models["model"]) if own.is_file() else {}
        observed, predicted = (
            read_paths([table]).data if table.is_file() else None
            for table in (folder / "observed.csv", folder / "predicted.csv")
        )
        return cls(_sheet(models, grids, observed), observed, predicted, saved.settings)

    @property
    def formats(self) -> list[str]:
        """The formats that can hold this model."""
        names = list(writers_for(self.sheet.model))
        return [*names, MODEM_DATA, MODEM_RUN] if "modem" in names else names

    def content(self, to: str, field: str | None, notes: list[str]) -> bytes:
        """Return the file in the format `to`. `field` picks one model or grid."""
        self._check(to)
        model = self.sheet.model
        if to == MODEM_RUN:
            return zipped(self.modem_run(field, notes))
        if to == MODEM_DATA:
            if self.observed is None:
                raise InputError(f"{MODEM_DATA} needs a model with its data. Name a result folder.")
            return _MODEM_DATA_WRITERS[model.kind](model, self.observed, notes)
        if to == "modem" and field in (None, "model") and model.fabric is not None:
            notes.append("ModEM 2-D is isotropic, so each cell has its mean resistivity alone.")
        if model.domains and not writers_for(model)[to].holds_domains:
            notes.append(
                f"The format {to} does not say which cells are fixed. Write modem-covariance for "
                f"them, or {MODEM_RUN} for all of ModEM's files."
            )
        return write_sheet(self.sheet, to, field)

    def modem_run(self, field: str | None, notes: list[str]) -> list[tuple[str, bytes]]:
        """Return ModEM's files of the model, its covariance if it is 3-D, its data and response."""
        self._check(MODEM_RUN)
        if field not in (None, "model"):
            raise InputError(f"{MODEM_RUN} holds the main model. Write {field} as modem.")
        model, said = self.sheet.model, list[str]()
        files = [
            (name, self.content(to, None, notes if model.domains is None else []))
            for name, to in _MODEM_FILES.items()
            if to in self.formats
        ]
        for name, table in (("observed.dat", self.observed), ("predicted.dat", self.predicted)):
            if table is not None:
                files.append((name, _MODEM_DATA_WRITERS[model.kind](model, table, said)))
        if self.settings.get("solve_distortion") or self.settings.get("solve_shifts"):
            said.append(
                "predicted.dat includes the static shifts or distortion that were solved for. "
                "ModEM has neither, so its response and its misfit will differ."
            )
        notes += dict.fromkeys(said)
        return files

    def _check(self, to: str) -> None:
        refuse_unknown([to], SUFFIXES, "model format")
        refuse_other_format(self.sheet.model, to, self.formats)


def _sheet(
    models: Mapping[str, Model],
    grids: Mapping[str, FloatArray],
    observed: DataTable | None,
    rotation_deg: float = 0.0,
) -> Sheet:
    if observed is None:
        return replace(Sheet.of(models, grids), rotation_deg=rotation_deg)
    sheet = Sheet.of(models, grids, observed.sites)
    return replace(sheet, rotation_deg=float(observed.rotation_deg[0]))


def zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files:
            archive.writestr(name, content)
    return packed.getvalue()
