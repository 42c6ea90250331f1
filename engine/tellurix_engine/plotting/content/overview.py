"""The window, bodies and depth of investigation in a summary's figures. Lengths are in km."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.fields import Field, rising_field


@dataclass(frozen=True, eq=False)
class Mark:
    """A body as it is drawn."""

    label: str
    at: tuple[float, float]
    outline: FloatArray
    region: FloatArray | None
    """The region that was tested, if any. It and `outline` are closed rings, [corner][y, z]."""


def window(result: Result) -> plot_style.Window:
    """Frame the sites, the bodies and, unless it lies far deeper, the depth of investigation."""
    summary, view = result.summary, plot_style.window(result.model, result.observed)
    bottom = max([view.bottom_m, *(body["z_m"][1] for body in summary["bodies"])])
    if reach := summary["investigation"]:
        wanted = 1.15 * reach["depth_m"][1]
        if wanted <= view.most_stretch * bottom:
            bottom = max(bottom, min(wanted, result.model.mesh.z_edges_m[-1]))
    sides = [
        y for body in summary["bodies"] for y in body["y_m"] or () if result.settings["within"]
    ]
    left, right = min([view.left_m, *sides]), max([view.right_m, *sides])
    return replace(view, left_m=left, right_m=right, bottom_m=float(bottom))


def marks(result: Result, view: plot_style.Window) -> Iterator[Mark]:
    model = result.model
    for body in result.summary["bodies"]:
        top, bottom = body["z_m"]
        if body["y_m"] is None:  # A layer has no sides.
            y, z = 0.0, np.sqrt(max(top, view.top_m) * max(bottom, view.top_m))
        else:
            centres = model.mesh.centres_m[cells_within(body["outline"], model.mesh)]
            middle = [np.mean(body["y_m"]), (top + bottom) / 2]
            away = (centres - middle) / [np.ptp(body["y_m"]), bottom - top]
            y, z = centres[np.hypot(*away.T).argmin()]
        region = view.ring_km(body["region"]) if body["verdict"] or body["bounds"] else None
        yield Mark(body["label"], (y / 1e3, z / 1e3), view.ring_km(body["outline"]), region)


def uninvestigated(result: Result) -> BoolArray:
    """Mark the cells below the depth of investigation; none, if that is not known."""
    depths = result.arrays.get("investigated_m", np.inf)
    return np.asarray((result.model.mesh.z_centres_m[:, None] > depths) & result.model.is_earth)


def investigation_line(result: Result) -> tuple[FloatArray, FloatArray]:
    """Return y and z of the line; both are empty if it is not known."""
    if (depths := result.arrays.get("investigated_m")) is None:
        return np.empty(0), np.empty(0)
    return np.repeat(result.model.mesh.y_edges_m, 2)[1:-1] / 1e3, np.repeat(depths, 2) / 1e3


def spread_field(result: Result) -> Field | None:
    """Return the ensemble's spread, if two or more members fit."""
    if (accepted := (result.summary["ensemble"] or {}).get("accepted", 0)) < 2:
        return None
    title = f"5th to 95th percentile of {accepted} models"
    return rising_field(title, result.arrays["spread"], "Spread (decades)", 0.1)
