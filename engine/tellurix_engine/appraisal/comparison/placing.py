"""Results of different meshes and frames, laid over one another.

The first section gives the frame. Each other one is moved, and stretched or reversed if need be,
so that it lies under the same places: a line projected for another strike has other distances.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.appraisal.methods.ensemble.statistics import Reading
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.geography.projection import is_located, locate, project
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.prose import listing, plain

_MOST_STRETCH = 3.0
"""Lines that need more than this cross at over 70°, and do not show the same section."""
_BESIDE = 0.1
"""Sites further than this share of the line's length from their place on it give a warning."""
_SAME_M = 0.5
_OTHER_STRIKE_DEG = 5.0
_MOST_EDGES = {"y": 300, "z": 150}
"""A shared mesh is thinned to this many, unless one of its models has more by itself."""


@dataclass(frozen=True)
class Move:
    """Takes y to `stretch` · y + `along_m`, and z to z + `down_m`."""

    stretch: float = 1.0
    along_m: float = 0.0
    down_m: float = 0.0
    turn_deg: float = 0.0
    """The rotation of the anisotropy for another strike, besides the 180° of a reversal."""

    def model(self, model: Model) -> Model:
        model = model.reversed() if self.stretch < 0 else model
        edges = {
            axis: abs(self.stretch) * at + self.along_m if axis == "y" else at
            for axis, at in model.mesh.lateral_edges.items()
        }
        mesh = Mesh.of(edges | {"z": model.mesh.z_edges_m + self.down_m})
        return replace(model, mesh=mesh, frame=None).turned(self.turn_deg)

    def region(self, region: Region) -> Region:
        moved = corners(region) * [self.stretch, 1] + [self.along_m, self.down_m]
        return [(y_m, z_m) for y_m, z_m in moved.tolist()]

    def data(self, data: DataTable, frame: Frame | None) -> DataTable:
        """Return the table with its sites moved, and in their new order along the line."""
        y_m = self.stretch * np.nan_to_num(data.site_y_m) + self.along_m
        order = np.argsort(y_m, kind="stable")
        sites = tuple(
            replace(data.sites[at], y_m=float(y_m[at]), z_m=data.sites[at].z_m + self.down_m)
            for at in order
        )
        return replace(data, sites=sites, site=np.argsort(order)[data.site], frame=frame)


@dataclass(frozen=True, eq=False)
class Placed:
    """One result in the shared frame. An ensemble is represented by its accepted members."""

    result: Result
    move: Move
    observed: DataTable
    model: Model
    """The main model; of an ensemble, the median in each cell."""
    low: Model
    """The 5th percentile of an ensemble; otherwise the model again."""
    high: Model
    members: tuple[Model, ...]
    notes: tuple[str, ...]
    """How it was moved. Notes and warnings are sentences to which the run's letter is prefixed."""
    warnings: tuple[str, ...]
    is_elsewhere: bool
    """Whether it is known to show other ground than the first section."""


def place_together(results: Sequence[Result]) -> list[Placed]:
    """Put any number of results in the frame of the first that is a section."""
    anchor = next((result for result in results if not result.model.is_layered), None)
    return [_placed(result, anchor or result) for result in results]


def shared_mesh(models: Sequence[Model]) -> Mesh:
    """Return the mesh with the edges of all the models, which holds each of them exactly.

    If that would take hundreds of edges, they are thinned evenly.
    """
    meshes = [model.mesh.lateral_edges | {"z": model.mesh.z_edges_m} for model in models]
    edges = {}
    for name in _MOST_EDGES.keys() & set().union(*meshes):
        own = [mesh[name] for mesh in meshes if name in mesh]
        every = np.unique(np.concatenate(own))
        every = every[np.diff(every, prepend=-np.inf) > min(np.diff(e).min() for e in own) / 100]
        if len(every) > (most := max(_MOST_EDGES[name], *map(len, own))):
            most = min(most, 2 * _MOST_EDGES[name])
            every = every[np.linspace(0, len(every) - 1, most).round().astype(int)]
        edges[name] = every
    return Mesh.of(edges)


def model_on(model: Model, mesh: Mesh) -> Model:
    """Return the model at the centres of a mesh's cells, with air above its own top."""
    sampled = model.sampled_on(mesh)
    sampled.resistivity_ohm_m[mesh.z_centres_m < model.mesh.z_edges_m[0]] = np.nan
    return sampled


def log_on(model: Model, mesh: Mesh) -> FloatArray:
    """Return log₁₀ ρ at the centres of a mesh's cells; NaN in the air and above the model."""
    return np.log10(model_on(model, mesh).resistivity_ohm_m)


def _placed(result: Result, anchor: Result) -> Placed:
    notes: list[str] = []
    warnings: list[str] = []
    move, is_elsewhere = Move(), False
    if result is not anchor:
        along = _along(result, anchor, notes, warnings)
        move, is_elsewhere = _levelled(along or move, result, anchor, notes), along is None
    if (own := result.observed.frame) and anchor.observed.frame:
        turn_deg = own.strike_deg - anchor.observed.frame.strike_deg
        turn_deg -= 180 if move.stretch < 0 else 0
        move = replace(move, turn_deg=(turn_deg + 180) % 360 - 180)
    model = low = high = move.model(result.model)
    members = tuple(move.model(member.model) for member in result.members if member.accepted)
    if members:
        reading = Reading(result.members)
        low, model, high = (
            move.model(Model(reading.mesh, reading.percentile(percent), None, result.model.fabric))
            for percent in (5, 50, 95)
        )
        if model.is_anisotropic:
            notes.append("has its members' mean resistivity, and its base model's ratios and axes.")
    elif result.members:
        warnings.append("has no accepted member, so the model that it started from is shown.")
    observed = move.data(result.observed, anchor.observed.frame)
    said = tuple(notes), tuple(warnings)
    return Placed(result, move, observed, model, low, high, members, *said, is_elsewhere)


def _along(result: Result, anchor: Result, notes: list[str], warnings: list[str]) -> Move | None:
    """Fit the move along the line to where the result's sites lie in the anchor's frame.

    There is none if they lie far from its line, or across it.
    """
    own, base = result.observed, anchor.observed
    own_m, there_m, beside_m = _tie_points(own, base)
    length_m = max(float(np.ptp(base.site_y_m)), float(np.ptp(np.nan_to_num(own.site_y_m))), 1.0)
    as_it_is = "It is drawn at its own distances."
    if not len(own_m):
        warnings.append(f"shares no site and no map with the first section. {as_it_is}")
        return Move()
    if beside_m > length_m:
        warnings.append(f"lies {plain(beside_m / 1e3)} km from the first section. {as_it_is}")
        return None
    stretch = float(np.polyfit(own_m, there_m, 1)[0]) if np.ptp(own_m) > _SAME_M else 1.0
    if not 1 / _MOST_STRETCH <= abs(stretch) <= _MOST_STRETCH:
        warnings.append(f"runs across the first section, not along it. {as_it_is}")
        return None
    along_m = float(np.mean(there_m - stretch * own_m))
    astray_m = max(beside_m, float(np.abs(stretch * own_m + along_m - there_m).max()))
    if astray_m > _BESIDE * length_m:
        warnings.append(f"has sites {plain(astray_m / 1e3)} km from where they are drawn.")
    if result.model.is_layered:
        return Move(stretch, along_m)
    if own.frame and base.frame:
        turn_deg = abs((own.frame.strike_deg - base.frame.strike_deg + 90) % 180 - 90)
        if turn_deg > _OTHER_STRIKE_DEG:
            warnings.append(f"was made for a strike that differs by {turn_deg:.0f}°.")
    if np.abs(there_m - own_m).max() < _SAME_M:
        return Move()
    steps = {
        "reversed": stretch < 0,
        f"moved by {plain(along_m / 1e3)} km": abs(along_m) > _SAME_M,
        f"stretched by a factor {abs(stretch):.3f}": abs(abs(stretch) - 1) > 5e-4,
    }
    if done := [step for step, is_done in steps.items() if is_done]:
        notes.append(f"was {listing(done)}, to lie under the same places.")
    return Move(stretch, along_m)


def _tie_points(own: DataTable, base: DataTable) -> tuple[FloatArray, FloatArray, float]:
    """Return the y of some places in each frame, and how far `own` lies from the line of `base`.

    Sites are matched by latitude and longitude if known, and otherwise by name.
    """
    located = [_located(site, own.frame) for site in own.sites]
    if base.frame and all(map(is_located, located)):
        x_m, y_m = project(located, base.frame).T
        theirs = base.site_places_m @ np.array([1, 1j])
        nearest_m = float(np.abs((x_m + 1j * y_m)[:, None] - theirs).min())
        spacing_m = float(np.diff(np.sort(base.site_y_m)).max(initial=0.0))
        own_m = np.nan_to_num(own.site_y_m)
        there_m = own_m if own.frame == base.frame else y_m
        return own_m, there_m, max(nearest_m - spacing_m / 2, 0.0)
    places = {site.name: site.y_m or 0.0 for site in base.sites}
    pairs = [(site.y_m or 0.0, places[site.name]) for site in own.sites if site.name in places]
    own_m, there_m = np.array(pairs).reshape(-1, 2).T
    return own_m, there_m, 0.0


def _located(site: Site, frame: Frame | None) -> Site:
    if is_located(site) or frame is None:
        return site
    latitude, longitude = locate(frame, site.x_m or 0.0, site.y_m or 0.0)
    return replace(site, latitude=latitude, longitude=longitude)


def _levelled(move: Move, result: Result, anchor: Result, notes: list[str]) -> Move:
    """Add the vertical shift that matches the anchor's ground, if it exceeds one cell."""
    places_m = move.data(result.observed, None).site_places_m
    (there_m, step_m), (own_m, own_step_m) = (
        _ground(model, places_m) for model in (anchor.model, move.model(result.model))
    )
    down_m = float(np.median(there_m - own_m))
    if abs(down_m) <= min(step_m, own_step_m):
        return move
    way = "lowered" if down_m > 0 else "raised"
    notes.append(f"was {way} by {plain(abs(down_m))} m, to have its ground at the same level.")
    return replace(move, down_m=down_m)


def _ground(model: Model, places_m: FloatArray) -> tuple[FloatArray, float]:
    """Return z of the ground at these places, and the usual thickness of the cell under it."""
    rows = model.is_earth.argmax(axis=0)[model.mesh.columns_at(places_m)]
    z_m = model.mesh.z_edges_m
    return z_m[rows], float(np.median(np.diff(z_m)[rows]))
