"""A result's model and grids, or a table of data, as one file for another program."""

import io
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from tellurix_engine.appraisal.methods.ensemble.method import member_paths
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.domains import AIR, ROCK, SEA, Domains
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains
from tellurix_engine.errors import InputError
from tellurix_engine.io.models import ubc
from tellurix_engine.io.models.export_settings import ExportSettings
from tellurix_engine.io.models.fields import RESISTIVITY
from tellurix_engine.io.models.georeferenced import Sheet, safe_name
from tellurix_engine.io.models.model_file import read_grids, read_model
from tellurix_engine.io.models.modem import bottom
from tellurix_engine.io.models.modem.data import under_section, under_volume
from tellurix_engine.io.models.writers import (
    MODEL_SUFFIXES,
    ON_A_MAP,
    alone,
    refuse_other_format,
    write_sheet,
    writers_for,
)
from tellurix_engine.io.survey import read_paths
from tellurix_engine.prose import count, listing
from tellurix_engine.results.contents import stored_names
from tellurix_engine.results.folder import read_settings
from tellurix_engine.settings import refuse_unknown

UBC, MODEM_DATA, MODEM_RUN = "ubc", "modem-data", "modem-run"
SUFFIXES = MODEL_SUFFIXES | {UBC: ".ubc.zip", MODEM_DATA: ".dat", MODEM_RUN: ".zip"}
SEVERAL_FILES = (UBC, MODEM_RUN)
_MODEM_DATA_WRITERS = {"section": under_section, "volume": under_volume}
_MODEM_FILES = {"model.rho": "modem", "model.cov": "modem-covariance"}
_WITH_A_BOTTOM = ("modem", "mackie", MODEM_RUN)
_ISOTROPIC = "ModEM 2-D is isotropic, so each cell has its mean resistivity alone."


@dataclass(frozen=True, eq=False)
class Export:
    """The models, grids and data that can be exported from a model or a result."""

    sheet: Sheet
    observed: DataTable | None = None
    responses: Mapping[str, Callable[[], DataTable | None]] = field(default_factory=dict)
    """Gives the response of each model that has one."""
    settings: Json = field(default_factory=dict)
    """Those of the run."""
    apart: Mapping[str, Callable[[], Model]] = field(default_factory=dict)
    """Gives each model that is written only when it is named, such as an ensemble's member."""

    @classmethod
    def of(
        cls, thing: Model | Result, observed: DataTable | None = None, rotation_deg: float = 0.0
    ) -> Self:
        """`rotation_deg` is the azimuth of x for a model that has neither a frame nor data."""
        if not isinstance(thing, Result):
            return cls(_sheet({"model": thing}, {}, observed, rotation_deg), observed)
        sheet = _sheet(thing.models, thing.grids, thing.observed)
        models = {safe_name(name): model for name, model in thing.models.items()}
        for member in thing.members:
            pair = member.model, member.trial
            models |= dict(zip(_member_names(member.index), pair, strict=True))
        responses = {safe_name(name): partial(thing.predicted, name) for name in thing.predictions}
        apart = {name: partial(models.__getitem__, name) for name in models}
        return cls(sheet, thing.observed, responses, thing.settings, apart)

    @classmethod
    def from_folder(cls, folder: Path) -> Self:
        """Read a result folder's models, grids and data."""
        stored, saved = stored_names(folder), read_settings(folder)
        names = ["model", *stored.get("models", ()), *sorted(stored.get("predictions", ()))]
        paths = {name: path for name in names if (path := folder / f"{name}.json").is_file()}
        models = {name: read_model(path) for name, path in paths.items()}
        own = folder / f"{saved.method}.json"
        grids = read_grids(own, models["model"]) if own.is_file() else {}
        for path in sorted((folder / "members").glob("[0-9][0-9][0-9][0-9].json")):
            files = (folder / name for name in member_paths(int(path.stem) - 1))
            paths |= dict(zip(_member_names(int(path.stem) - 1), files, strict=True))
        tables = {name: f"{name}_predicted.csv" for name in models} | {"model": "predicted.csv"}
        responses = {safe_name(name): partial(_table, folder / tables[name]) for name in tables}
        apart = {safe_name(name): partial(read_model, path) for name, path in paths.items()}
        observed = _table(folder / "observed.csv")
        return cls(_sheet(models, grids, observed), observed, responses, saved.settings, apart)

    @property
    def formats(self) -> list[str]:
        """The formats that can hold this model."""
        names = list(writers_for(self.sheet.model))
        names += [UBC] if "geotiff" in names else []
        return [*names, MODEM_DATA, MODEM_RUN] if "modem" in names else names

    @property
    def choices(self) -> list[str]:
        """The names of the models and the grids, the main model first."""
        return [*dict.fromkeys([*self.sheet.choices, *self.apart])]

    def with_settings(self, values: Json) -> Self:
        """Return the export with these `ExportSettings`."""
        return replace(self, sheet=replace(self.sheet, settings=ExportSettings.parse(values)))

    def content(self, to: str, field: str | None, notes: list[str]) -> bytes:
        """Return the file in the format `to`. `field` picks one model or grid."""
        if to in SEVERAL_FILES:
            return zipped(self.files(to, field, notes))
        sheet, field = self._prepared(to, field, notes)
        model = sheet.model
        if to == MODEM_DATA:
            if self.observed is None:
                raise InputError(f"{MODEM_DATA} needs a model with its data. Name a result folder.")
            return _MODEM_DATA_WRITERS[model.kind](model, self.observed, notes)
        writer = writers_for(model)[to]
        if to == "modem" and field in (None, "model") and model.fabric is not None:
            notes.append(_ISOTROPIC)
        if model.domains and not (writer.holds_domains or to.startswith("geotiff")):
            notes.append(
                f"The format {to} does not say which cells are fixed. Write modem-covariance for "
                f"them, or {MODEM_RUN} for all of ModEM's files."
            )
        if "epsg" in writer.settings and UBC in self.formats and model.frame:
            notes += sheet.map_notes()
        return write_sheet(sheet, to, field)

    def files(self, to: str, field: str | None, notes: list[str]) -> list[tuple[str, bytes]]:
        """Return the name and content of each file of a format that has several."""
        if to == MODEM_RUN:
            return self.modem_run(field, notes)
        sheet, field = self._prepared(to, field, notes)
        return ubc.files(sheet if field is None else alone(sheet, field), notes)

    def modem_run(self, field: str | None, notes: list[str]) -> list[tuple[str, bytes]]:
        """Return ModEM's files of a model, its covariance if it is 3-D, its data and response."""
        sheet, chosen = self._prepared(MODEM_RUN, field, notes)
        sheet = alone(sheet, chosen or "model")
        if RESISTIVITY not in sheet.fields:
            raise InputError(f"{MODEM_RUN} holds a model, not a grid. Write {field} as modem.")
        model, said = sheet.model, list[str]()
        files = [
            (name, write_sheet(sheet, to))
            for name, to in _MODEM_FILES.items()
            if to in self.formats
        ]
        if model.fabric is not None:
            said.append(_ISOTROPIC)
        response = self.responses.get(field or "model")
        predicted = response() if response else None
        for name, table in (("observed.dat", self.observed), ("predicted.dat", predicted)):
            if table is not None:
                files.append((name, _MODEM_DATA_WRITERS[model.kind](model, table, said)))
        if self.settings.get("solve_distortion") or self.settings.get("solve_shifts"):
            said.append(
                "predicted.dat includes the static shifts or distortion that were solved for. "
                "ModEM has neither, so its response and its misfit will differ."
                if predicted is not None
                else "Static shifts or distortion were solved for. ModEM has neither, so its "
                "misfit will differ."
            )
        notes += dict.fromkeys(said)
        return files

    def bottom_notes(self, sheet: Sheet) -> list[str]:
        """Say whether ModEM's perfect conductor under a volume will change its response."""
        if self.observed is None or "mackie" not in self.formats:
            return []
        return bottom.notes(sheet, float(self.observed.period_s.max()))

    def _prepared(self, to: str, field: str | None, notes: list[str]) -> tuple[Sheet, str | None]:
        """Check a request. Return the sheet to write, and the field to pick from it."""
        refuse_unknown([to], SUFFIXES, "model format")
        refuse_other_format(self.sheet.model, to, self.formats)
        sheet, used = self.sheet, self.settings_of(to)
        if field is not None:
            refuse_unknown([field], self.choices, "model or grid")
        if field is not None and field not in sheet.choices:
            sheet, field = _with_model(sheet, self.apart[field]()), None
        if unused := sorted(sheet.settings.model_dump(exclude_defaults=True).keys() - {*used}):
            notes.append(f"The format {to} has no use for {listing(unused)}.")
        if to in ("modem-covariance", MODEM_RUN) and self.settings.get("locked"):
            sheet = self._with_locks(sheet, notes)
        if "deepen" in used and sheet.settings.deepen:
            sheet, field = self._deepened(alone(sheet, field or "model"), notes), None
        elif to in _WITH_A_BOTTOM:
            notes += self.bottom_notes(alone(sheet, field or "model"))
        return sheet, field

    def settings_of(self, to: str) -> tuple[str, ...]:
        """Return the names of the `ExportSettings` that a format reads."""
        if to == UBC:
            return (*ON_A_MAP, "pixel_m")
        return writers_for(self.sheet.model)[
            "modem" if to in (MODEM_DATA, MODEM_RUN) else to
        ].settings

    def _with_locks(self, sheet: Sheet, notes: list[str]) -> Sheet:
        """Give the locked cells the only mask below the air that ModEM keeps fixed."""
        model = sheet.model
        if "modem-covariance" not in self.formats:
            notes.append("ModEM 2-D has no locked cells, so it may change those of this model.")
            return sheet
        places = model.mesh.centres_m
        locked = np.any([contains(region, places) for region in self.settings["locked"]], axis=0)
        locked &= model.is_free
        domains = model.domains or Domains(np.where(model.is_earth, ROCK, AIR))
        domains = replace(domains, number=np.where(locked, SEA, domains.number))
        notes.append(
            f"The mask {SEA}, ModEM's for the sea, fixes {count(locked.sum(), 'locked cell')}."
        )
        return replace(sheet, model=replace(model, domains=domains))

    def _deepened(self, sheet: Sheet, notes: list[str]) -> Sheet:
        if self.observed is None or RESISTIVITY not in sheet.fields:
            raise InputError("Setting deepen needs a model and its data. Name a result's model.")
        mesh = bottom.deeper_mesh(sheet, float(self.observed.period_s.max()))
        if added := mesh.shape[0] - sheet.model.mesh.shape[0]:
            notes.append(f"The mesh has {count(added, 'more layer')}, each like its last.")
        return _with_model(sheet, sheet.model.sampled_on(mesh))


def _member_names(index: int) -> tuple[str, str]:
    return f"member_{index + 1:02}", f"member_{index + 1:02}_trial"


def _table(path: Path) -> DataTable | None:
    return read_paths([path]).data if path.is_file() else None


def _with_model(sheet: Sheet, model: Model) -> Sheet:
    model = replace(model, frame=sheet.model.frame)
    return replace(sheet, model=model, fields=Sheet.of({"model": model}, {}).fields, further={})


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
