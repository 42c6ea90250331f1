"""What the Invert page offers in two dimensions and in three: methods, fields and words."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tellurix_db.records import DatasetRecord
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Method
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.tipper import tipper_of_array, tipper_to_fit
from tellurix_engine.data.processing.fitted import USUAL_MODES
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.table import COILS, DC, DataTable
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.meshing.volume_settings import BOX_SETTINGS, VolumeSettings
from tellurix_engine.earth.model import Kind
from tellurix_engine.physics.volumes import FOR_SECTIONS
from tellurix_engine.runs import sweeps
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request
from tellurix_webapp.fitted_data import FittedData
from tellurix_webapp.methods.lookup import view_of
from tellurix_webapp.views.viewers.volume import VolumeViewer

PURPOSE = "Find a model that fits a dataset. The defaults suit most profiles."
_NOT_IN_3D = ("volume", "solver", "average")
_NO_SECTION: Mapping[Kind, str] = {
    "section": "That run's model is a 2-D section. Choose a 3-D run, or layers."
}
_SQUEEZED = (
    "These sites form an array. A section puts them all on one line, with a strike of {:.1f}°."
)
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
    """Settings that a 3-D start overrides."""
    unfolded: Sequence[str] = ()
    """Advanced settings that are shown with the basic ones."""
    defaults: Json = field(default_factory=dict)
    """Those that a blank field takes here, in place of the method's own."""
    shared: Collection[str] = ()
    """Settings that go along to another method even at their defaults."""
    name: str = ""
    """A run's default name. If it is empty, the catalogue names the run."""
    title: str = "Mesh and start"
    """That of the tab which shows the cells."""
    warnings: Sequence[str] = ()
    advice: str = ""
    """What only the Data page can change."""


def section_offer(dataset: DatasetRecord, fitted: FittedData, wanted: str) -> Offer:
    """Return the offer in 2-D, with the method `wanted`, or else the usual one for these data."""
    methods = {n: m for n, m in _inversions(*sweeps.FAMILY).items() if not Request(m).is_3d}
    line = fitted.line if dataset.strike_source == "array" else None
    data = line.data if line else fitted.frozen
    is_flown = len(data.airborne) == len(data)
    if len(data.sites) == 1:  # There is nothing to stitch.
        methods = {n: m for n, m in methods.items() if m.earth != "columns" or n == wanted}
    elif is_flown:  # Stitching comes first, and so is the default.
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
        omit=(
            *VolumeSettings.fields(),
            *("solve_distortion", "terrain"),
            *(("modes", "anisotropy", "prepare", "skip_steps") if is_flown else ()),
            *(() if len(data.airborne) else ("ppm_floor",)),
        ),
        blanks=("A half-space on a new mesh", "A half-space"),
        refusals={"volume": "That run's model is 3-D. To use it, choose “3-D: a volume” above."},
        implied=method.settings.own({"volume": False}),
        title="Mesh, start and drawing",
        warnings=[_SQUEEZED.format(line.strike_deg)] if line else dataset.warnings,
        advice="Choose a line of sites, and its strike, on" if line else "",
    )


def box_offer(dataset: DatasetRecord, fitted: FittedData, wanted: str) -> Offer:
    """Return the offer of the integral equation, with the method `wanted` or else the usual one."""
    every = {name: each for name, each in _inversions("focusing").items() if each.takes_volumes}
    airborne = {name: each for name, each in every.items() if view_of(name).is_for_airborne}
    flown = fitted.frozen.has(*COILS)
    methods = airborne | every if flown.any() else {n: every[n] for n in every if n not in airborne}
    method = methods.get(wanted) or next(iter(methods.values()))
    unused = (*VolumeViewer.unused_settings, *view_of(method.name).unused_settings, *_NOT_IN_3D)
    return Offer(
        purpose="Find a box of cells, in a layered background, that fits a dataset.",
        methods=methods,
        method=method,
        usual={"modes": ["full"]},
        omit={"solve_distortion", *unused, *(_OF_PLANE_WAVES if flown.all() else ["ppm_floor"])},
        blanks=("The background", "The background"),
        refusals=_NO_SECTION,
        implied=method.settings.own({"volume": True, "solver": BOX}),
        of_cells=BOX_SETTINGS,
        unfolded=BOX_SETTINGS,
        shared=(*BOX_SETTINGS, "modes", *FloorSettings.fields()),
        name=f"{method.title} of {dataset.name:.120}, in 3-D",
        title="The box and its background",
        advice=_THIN_FLIGHTS if flown.any() else _THIN_PERIODS,
    )


def mesh_offer(dataset: DatasetRecord, fitted: FittedData, wanted: str) -> Offer:
    """Return the offer of finite volumes, with the method `wanted` or else the usual one."""
    methods = {
        name: each
        for name, each in _inversions("occam", "nlcg").items()
        if each.takes_volumes and not view_of(name).is_for_airborne
    }
    method = methods.get(wanted) or next(iter(methods.values()))
    data = fitted.frozen
    draft = Draft(data.magnetotelluric, FloorSettings.parse(dataset.floors))
    has_tipper = "tipper" not in data.record.skipped and tipper_of_array(draft)
    modes = ["full", "tipper"] if has_tipper else ["full"]
    defaults = Request(method, {"volume": True}).defaults()
    unused = (*BOX_SETTINGS, *FOR_SECTIONS, *AnisotropySettings.fields(), *_NOT_IN_3D)
    sites = f"The {len(data.sites):,} sites form an array, so Tellurix proposes 3-D."
    return Offer(
        purpose=sites if is_an_array(dataset, data) else "Find a volume that fits a dataset.",
        methods=methods,
        method=method,
        usual=defaults | {"modes": modes},
        defaults=defaults,
        omit={*unused, "basis", "ppm_floor", "sensitivities", "tears", "unshifted_sites"},
        blanks=("A half-space on a new mesh", "A half-space"),
        refusals=_NO_SECTION,
        implied={"volume": True},
        of_cells=[*MeshSettings.fields(), *ReliefSettings.fields()],
        unfolded=["cells_between_sites"],
        name=f"{method.title} of {dataset.name:.120}, in 3-D",
    )


SECTION, MESH, BOX = "section", "finite_volume", "integral_equation"
OFFERS = {SECTION: section_offer, MESH: mesh_offer, BOX: box_offer}
LABELS = {SECTION: "2-D: a section", MESH: "3-D: a volume", BOX: "3-D: a box in layers"}


def is_an_array(dataset: DatasetRecord, data: DataTable) -> bool:
    """Whether a dataset is inverted in 3-D by default."""
    return Request(METHODS["occam"], choices=dataset.settings).for_data(data).is_3d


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
