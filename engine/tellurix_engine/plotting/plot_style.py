"""Palettes, titles and view windows, shared by the plots in the browser and in files."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from cmcrameri import cm
from matplotlib.colors import to_hex

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.design import skin_depth_range_m
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import EVERYWHERE, Region, corners
from tellurix_engine.prose import Unit, unit_for

LEAST_CHANGE = 0.3
"""A change's colours span at least this many decades each way, so a small change stays pale."""
RESISTIVITY_PALETTE = [to_hex(colour) for colour in cm.roma.colors]
"""From warm conductors to cool resistors. All three are perceptually uniform (Crameri, 2018)."""
CHANGE_PALETTE = [to_hex(colour) for colour in cm.vik_r.colors[28:-28]]
"""Red for more conductive, blue for more resistive, without the ends that both look black."""
MISFIT_PALETTE = [to_hex(colour) for colour in cm.lajolla_r.colors]
SKEW_PALETTE = CHANGE_PALETTE[::-1]
PHASE_PALETTE = RESISTIVITY_PALETTE[::-1]
"""A high phase means that the earth grows more conductive with depth, so it is warm too."""
CURVE_COLOURS = {"xy": "#c2410c", "yx": "#1d5fb4", "det": "#3f6212"}
CURVE_NAMES = {"xy": "TE (xy)", "yx": "TM (yx)", "det": "Determinant"}
TENSOR_NAMES = {"xy": "Zxy", "yx": "Zyx", "det": "Determinant"}
"""The curves' names where there is no strike, and so no TE or TM."""
ANGLE_TICKS = [-90, -45, 0, 45, 90]
DIAGONAL_COLOURS = {"xx": "#b7791f", "yy": "#0f766e"}
TIPPER_COLOURS = {"Tx": "#6b7280", "Ty": "#7e22ce"}
VEIL_OPACITY = 0.8
"""Opacity of the white that fades poorly resolved cells."""
ANSWERING_MODELS = {
    "feature": ("model", "optimum", "refitted", "refitted_body"),
    "trial": ("model", "trial", "optimum", "refitted"),
    "bounds": ("low", "high"),
}
"""The models that carry a method's answer. The others are steps on the way to it."""
MODEL_TITLES = {
    "model": "Base model",
    "trial": "Trial",
    "projected": "Projected onto the nullspace",
    "corrected": "Projected, then corrected",
    "low": "Most conductive, all cells free",
    "high": "Most resistive, all cells free",
    "low_fixed": "Most conductive, other cells fixed",
    "high_fixed": "Most resistive, other cells fixed",
    "doi_low": "Inverted from a conductive reference",
    "doi_high": "Inverted from a resistive reference",
    "cut": "Replaced below the shallowest depth that fits",
    "refitted": "Refitted with the region held",
    "refitted_body": "Refitted without the whole body",
    "optimum": "Best model of all: least misfit plus structure",
    "top_least": "Shallowest top",
    "top_greatest": "Deepest top",
    "base_least": "Shallowest base",
    "base_greatest": "Deepest base",
}
_OF_RATIOS = {"Most conductive": "Least anisotropic", "Most resistive": "Most anisotropic"}


def model_title(name: str, settings: Json) -> str:
    """Return the title of one of a result's models, given the result's settings."""
    if name == "refitted" and settings.get("trial") == "isotropic":
        return "Refitted with the region isotropic" if drawn(settings["region"]) else "Refitted"
    title = MODEL_TITLES.get(name, name.replace("_", " ").capitalize())
    end, comma, rest = title.partition(",")
    return _OF_RATIOS.get(end, end) + comma + rest if settings.get("quantity") == "ratio" else title


def bounded(settings: Json) -> str:
    """Return the label of what `bounds` has varied."""
    is_ratio = settings.get("quantity") == "ratio"
    return "The region's " + ("ratio ρmax / ρmin" if is_ratio else "resistivity (Ωm)")


def heading(data: DataTable) -> str:
    """Return the profile's compass direction, if known, as a suffix for the distance label."""
    if data.frame is None:
        return ""
    azimuth = (data.frame.strike_deg + 90) % 360
    points = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
    ahead = round(azimuth / 45)
    return f", {points[(ahead + 4) % 8]} to {points[ahead % 8]} ({azimuth:.0f}°)"


def drawn(region: Region | None) -> Region | None:
    """Return a region, unless it is the whole model."""
    return None if region is None or tuple(region) == EVERYWHERE else region


@dataclass(frozen=True)
class Window:
    """The part of a section worth showing: under the sites, with the padding out of view."""

    left_m: float
    right_m: float
    top_m: float
    bottom_m: float
    axes: ClassVar[tuple[str, ...]] = ("y", "z")
    """The axes along which a place has a meaning."""
    depth_scale: ClassVar[Literal["linear", "log"]] = "linear"
    most_stretch: ClassVar[float] = 2.0
    """The factor by which it can be deepened before the shallow part is too small to read."""

    @property
    def depth_unit(self) -> Unit:
        """The unit of depth on axes and in fields. Plot data are always in kilometres."""
        return unit_for(self.top_m, self.bottom_m)

    def axis_top_m(self, bottom_m: float) -> float:
        """Return the top of a depth axis with this bottom. It leaves room for the sites' marks."""
        return self.top_m - 0.05 * (bottom_m - self.top_m)

    def depth_at(self, share: float) -> float:
        """Return the depth in metres at this share of the way down the axis."""
        return self.top_m + share * (self.bottom_m - self.top_m)

    def drawn_depths_m(self, mesh: Mesh) -> FloatArray:
        """Return the depths of the cells' edges, as they are drawn."""
        return mesh.z_edges_m

    def ring_km(self, region: Region) -> FloatArray:
        """Return a region's closed outline as it is drawn, [corner][y, z]."""
        ring = corners(region)
        return np.asarray(np.vstack([ring, ring[:1]]) / 1e3)


class _LayerWindow(Window):
    """Over layers distance means nothing, and depth is drawn on a logarithmic axis."""

    axes = ("z",)
    depth_scale = "log"
    most_stretch = math.inf

    @property
    def depth_unit(self) -> Unit:
        """The unit that suits the middle of the axis, which spans several decades."""
        return unit_for(self.depth_at(0.5))

    def axis_top_m(self, bottom_m: float) -> float:
        return min(self.top_m, bottom_m / 10)

    def depth_at(self, share: float) -> float:
        return float(self.top_m * (self.bottom_m / self.top_m) ** share)

    def drawn_depths_m(self, mesh: Mesh) -> FloatArray:
        """Return edges that run off both ends of the axis."""
        z = mesh.z_edges_m
        top, bottom = min(z[1], self.top_m) / 1e3, max(z[-1], 1e3 * self.bottom_m)
        return np.concatenate([[top], z[1:-1], [bottom]])

    def ring_km(self, region: Region) -> FloatArray:
        """Return an outline that ends just out of view. The axis cannot show a depth of zero."""
        least, most = (self.left_m / 500, self.top_m / 1e6), (self.right_m / 500, np.inf)
        return np.clip(super().ring_km(region), least, most)


def window(model: Model, data: DataTable, region: Region | None = None) -> Window:
    """Frame the sites and any region, as deep as the data reach or 0.6 of the line's length."""
    if model.is_layered:
        top, bottom = depth_range_m(data, model)
        deepest = 0.0 if region is None else min(corners(region)[:, 1].max(), 4 * bottom)
        left, right = model.mesh.y_edges_m / 2
        return _LayerWindow(left, right, top, max(bottom, 1.2 * deepest))
    shallow, deep = skin_depth_range_m(data)
    y = data.site_y_m
    length = float(np.ptp(y)) or deep
    left, right = y.min() - 0.06 * length, y.max() + 0.06 * length
    top = min(site.z_m for site in data.sites)
    bottom = top + min(deep, max(0.6 * length, 5 * shallow))
    if region := drawn(region):
        outline = corners(region)
        left = max(min(left, outline[:, 0].min()), left - length)
        right = min(max(right, outline[:, 0].max()), right + length)
        bottom = max(bottom, min(1.2 * outline[:, 1].max(), 4 * bottom))
    y_edges, z_edges = model.mesh.y_edges_m, model.mesh.z_edges_m
    return Window(
        float(max(left, y_edges[0])),
        float(min(right, y_edges[-1])),
        float(max(min(top, 0.0), z_edges[0])),
        float(min(bottom, z_edges[-1])),
    )


def depth_range_m(data: DataTable, *models: Model) -> tuple[float, float]:
    """Return depths that frame what a sounding senses, and every interface of a few layers."""
    depth, _ = sketch(data)
    top, bottom = depth[0] / 4, depth[-1] * 2.5
    for model in models:
        if 1 <= len(model.thickness_m) <= 12:
            top = min(top, model.thickness_m[0] / 2)
            bottom = max(bottom, 1.6 * model.thickness_m.sum())
    return float(top), float(bottom)


def in_view(model: Model, view: Window) -> FloatArray:
    """Return the resistivities of the earth cells in the window: all three, if anisotropic."""
    if model.is_anisotropic:
        return np.concatenate([grid_in_view(v, model.mesh, view) for v in model.principal_ohm_m])
    return grid_in_view(model.resistivity_ohm_m, model.mesh, view)


def grid_in_view(grid: FloatArray, mesh: Mesh, view: Window) -> FloatArray:
    """Return the finite values of the cells that the window shows."""
    y, z = mesh.y_edges_m, mesh.z_edges_m
    values = grid[z[:-1] < view.bottom_m][:, (y[1:] > view.left_m) & (y[:-1] < view.right_m)]
    return np.asarray(values[np.isfinite(values)])


def colour_range(
    values: Iterable[FloatArray], holding: FloatArray | None = None
) -> tuple[float, float]:
    """Return round limits, at least 1.5 decades apart, for nearly all values and all `holding`."""
    every = np.concatenate([*values, []])
    logs = np.log10(every[every > 0])
    low, high = np.percentile(logs, [0.5, 99.5]) if logs.size else (2.0, 2.0)
    if holding is not None and holding.size:
        held = np.log10(holding).round(9)
        low, high = min(low, held.min()), max(high, held.max())
    padding = max(0.0, 1.5 - (high - low)) / 2
    return 10 ** (math.floor(2 * (low - padding)) / 2), 10 ** (math.ceil(2 * (high + padding)) / 2)
