"""What the Invert page offers in two dimensions and in three: methods, fields and words."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tellurix_db.records import DatasetRecord
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.tipper import tipper_to_fit
from tellurix_engine.data.processing.fitted import USUAL_MODES
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.table import COILS, DC, DataTable
from tellurix_engine.earth.meshing.volume_settings import VolumeSettings
from tellurix_engine.earth.model import Kind
from tellurix_engine.runs import sweeps
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request
from tellurix_webapp.methods.lookup import view_of
from tellurix_webapp.views.viewers.volume import VolumeViewer

PURPOSE = "Find a model that fits a dataset. The defaults suit most profiles."
_OF_CELLS = ("volume_m", "volume_cells", "volume_growth", "background_ohm_m")
_OF_PLANE_WAVES = {"modes", "parts", "tipper_floor", "rho_floor", "phase_floor_deg"}
_THIN_FLIGHTS = "Time and memory grow with the soundings and frequencies. Thin them on"
_THIN_PERIODS = (
    "Time and memory grow with the periods, and x points along the dataset's strike. "
    "Thin the periods, or set a strike of 0 to have x north, on"
)


@dataclass(frozen=True, kw_only=True)
class Offer:
    purpose: str
    methods: Mapping[str, Method[Any]]
    method: Method[Any]
    """The one whose form is shown."""
    usual: Json
    """The defaults for these data, if there is no parent."""
    omit: Collection[str]
    blanks: tuple[str, str]
    """What is used where no run gives the start, or the reference."""
    refusals: Mapping[Kind, str]
    """Why a kind of model cannot be the start or the reference."""
    implied: Json = field(default_factory=dict)
    """Settings that have no field."""
    of_cells: Sequence[str] = ()
    """Advanced settings that are unfolded, and that a 3-D start overrides."""
    shared: Collection[str] = ()
    """Settings that go along to another method even at their defaults."""
    has_family: bool = False
    """Whether every method can be run at once."""
    name: str = ""
    """A run's default name. If it is empty, the catalogue names the run."""
    title: str | None = None
    """That of the preview."""
    warnings: Sequence[str] = ()
    advice: str = ""
    """What only the Data page can change."""


def section_offer(dataset: DatasetRecord, data: DataTable, wanted: str) -> Offer:
    """Return the offer in 2-D, with the method `wanted`, or else the usual one for these data."""
    methods = {n: m for n, m in _inversions(*sweeps.FAMILY).items() if not Request(m).is_3d}
    is_flown = len(data.airborne) == len(data)
    if is_flown and len(data.sites) > 1:  # Stitching comes first, and so is the default.
        methods = {n: m for n, m in methods.items() if m.earth == "columns"} | methods
    method = methods.get(wanted) or next(iter(methods.values()))
    usual: Json = {} if is_flown else {"modes": _automatic_modes(dataset, data, method)}
    if not data.has("Zxy", "Zyx", "rho_xy", "rho_yx", DC).any():
        usual["modes"] = ["tipper" if data.has("Tx", "Ty").all() else "det"]
    return Offer(
        purpose=PURPOSE,
        methods=methods,
        method=method,
        usual=usual,
        omit=(*VolumeSettings.fields(), *(("modes", "anisotropy") if is_flown else ())),
        blanks=("A half-space on a new mesh", "A half-space"),
        refusals={"volume": "That run's model is 3-D. To use it, choose “3-D: a volume” above."},
        has_family=True,
        title="The mesh and the starting model",
        warnings=dataset.warnings,
    )


def volume_offer(dataset: DatasetRecord, data: DataTable, wanted: str) -> Offer:
    """Return the offer in 3-D, with the method `wanted`, or else the usual one for these data."""
    every = {name: each for name, each in _inversions("focusing").items() if each.takes_volumes}
    airborne = {name: each for name, each in every.items() if view_of(name).is_for_airborne}
    flown = data.has(*COILS)
    methods = airborne | every if flown.any() else {n: every[n] for n in every if n not in airborne}
    method = methods.get(wanted) or next(iter(methods.values()))
    unused = (*VolumeViewer.unused_settings, *view_of(method.name).unused_settings)
    return Offer(
        purpose="Find a box of cells, in a layered background, that fits a dataset.",
        methods=methods,
        method=method,
        usual={"modes": ["full"]},
        omit={"volume", "average", *unused, *(_OF_PLANE_WAVES if flown.all() else ["ppm_floor"])},
        blanks=("The background", "The background"),
        refusals={"section": "That run's model is a 2-D section. Choose a 3-D run, or layers."},
        implied=method.settings.own({"volume": True}),
        of_cells=_OF_CELLS,
        shared=(*_OF_CELLS, "modes", *FloorSettings.fields()),
        name=f"{method.title} of {dataset.name:.120}, in 3-D",
        advice=_THIN_FLIGHTS if flown.any() else _THIN_PERIODS,
    )


OFFERS = {2: section_offer, 3: volume_offer}
"""By the number of dimensions."""


def _inversions(*first: str) -> dict[str, Method[Any]]:
    """Return the inversions on cells that need no start, with these first."""
    return {
        name: method
        for name, method in ({name: METHODS[name] for name in first} | METHODS).items()
        if method.kind == "inversion" and method.earth != "layers" and not method.needs_model
    }


def _automatic_modes(dataset: DatasetRecord, data: DataTable, method: Method[Any]) -> list[str]:
    """Return the modes that the preparation chooses for this dataset."""
    data = data.magnetotelluric
    is_2d = len(data.sites) > 1 and method.earth == "cells"
    may_add = is_2d and "tipper" not in data.record.skipped
    draft = Draft(data, FloorSettings.parse(dataset.floors))
    return [*USUAL_MODES, "tipper"] if may_add and tipper_to_fit(draft) else [*USUAL_MODES]
