"""A volume in 3-D. The server cuts the surfaces, and vtk.js draws them."""

import base64
import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import param
from contourpy import contour_generator
from matplotlib.colors import to_rgb, to_rgba_array
from matplotlib.ticker import MaxNLocator
from panel.custom import JSComponent
from panel.io.resources import DIST_DIR, LOCAL_DIST

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray, Json
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.earth.depth_maps import ground_z_m
from tellurix_engine.earth.mesh import centres
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.chart import GREY, INK
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.overview import body_colour
from tellurix_engine.plotting.content.volumes import X, Y, Z, axis_labels, cells_in_box, unit_of
from tellurix_engine.plotting.plot_style import VEIL_OPACITY
from tellurix_webapp.plots.growing import growing
from tellurix_webapp.plots.volumes.shapes import Prism, Shape
from tellurix_webapp.plots.volumes.surfaces import Surface, isosurface, segments, sheet
from tellurix_webapp.visit import ASSETS

_DEPTH_SHARE = 0.35
"""By default, depth is stretched until it is about this share of the width."""
_LAND, _SEA_FLOOR, _CONTOUR, _FRAME = "#a9a98c", "#5b93bd", "#7d7d66", "#9aa7b3"
_CONTOURS = 8
_SHADES = {"below": 0.17, "above": 0.85}
"""Where on the field's palette each isosurface takes its colour."""


@cache
def library_address() -> str:
    """Return the relative address of the vtk.js that is installed, and served, with Panel."""
    path = max(DIST_DIR.glob("bundled/abstractvtkplot/*/vtk.js"))
    return f"{LOCAL_DIST}{path.relative_to(DIST_DIR).as_posix()}"


class Canvas(JSComponent):  # type: ignore[misc]
    """Each part is a list of pieces, and is sent and rebuilt alone.

    Panel's own VTK pane needs the `vtk` package, and would put its script in every page.
    """

    library, caption = param.String(), param.String()
    exaggeration = param.Number(1)
    regions, frame, sites, relief = param.List(), param.List(), param.List(), param.List()
    below, above = param.List(), param.List()
    slice_x, slice_y, slice_z = param.List(), param.List(), param.List()
    _esm = (ASSETS / "scene.js").read_text(encoding="utf-8")
    _stylesheets = ((ASSETS / "scene.css").read_text(encoding="utf-8"),)


class Scene:
    def __init__(self, model: Model, data: DataTable, height: int) -> None:
        self._model, self._data, self._ground_m = model, data, ground_z_m(model)
        self.view = Canvas(
            library=library_address(), sizing_mode="stretch_width", margin=0, **growing(height)
        )

    def show_box(self, view_m: FloatArray) -> None:
        """Frame a box [axis][from, to], to which all that is shown after this is cut."""
        self._view_m, self._cells = view_m, cells_in_box(self._model, view_m)
        along = zip(self._model.mesh.edges_m, self._cells[::-1], view_m, strict=True)
        self._edges_m = [edges[at.start : at.stop + 1].clip(*ends) for edges, at, ends in along]
        self._width_m = float(np.ptp(view_m[:Z], axis=1).max())
        self.view.frame = self._frame()

    @property
    def usual_exaggeration(self) -> float:
        return max(1.0, float(f"{_DEPTH_SHARE * self._width_m / np.ptp(self._view_m[Z]):.1g}"))

    def show_surface(self, side: str, field: Field, level: float | None, kept: BoolArray) -> int:
        """Enclose the kept cells "below" or "above" a level. Return the step that thinned them."""
        pieces, step = [], 1
        if level is not None:
            values = np.where(kept, field.values, np.nan)[self._cells].clip(-1e30, 1e30)
            if field.is_log:
                values, level = np.log(values.clip(1e-30)), math.log(max(level, 1e-30))
            excess = level - values if side == "below" else values - level
            surface, step = isosurface(excess, self._edges_m)
            colour = field.palette[round(_SHADES[side] * (len(field.palette) - 1))]
            pieces = [self._piece(surface, colour, shading="smooth")]
        setattr(self.view, side, pieces)
        return step

    def show_slice(self, axis: int, number: int | None, field: Field, faded: BoolArray) -> None:
        """Show the plane of cells with this number along an axis, if it is in view."""
        pieces, own = [], self._cells[2 - axis]
        if number is not None and own.start <= number < own.stop:
            at, edges = number - own.start, list(self._edges_m)
            edges[axis] = centres(edges[axis])[at : at + 1]
            points = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1).squeeze(axis)
            values, is_faded = (a[self._cells].T.take(at, axis) for a in (field.values, faded))
            known = ~np.isnan(values)
            shades = (field.shade(values[known]) * (len(field.palette) - 1)).round().astype(int)
            colours = to_rgba_array(field.palette)[shades, :3]
            colours += VEIL_OPACITY * is_faded[known, None] * (1 - colours)
            pieces = [self._piece(sheet(points, known), colours)]
        setattr(self.view, f"slice_{'xyz'[axis]}", pieces)

    def show_relief(self, is_shown: bool) -> None:
        """Show the ground and the sea floor, through the middles of the columns, with contours."""
        x_m, y_m = (np.r_[e[0], centres(e), e[-1]] for e in self._edges_m[:Z])
        has_sea = self._model.is_earth & (self._model.mesh.centres_m[..., Z] < self._ground_m)
        z_m, is_wet = (
            np.pad(each[self._cells[1:]].T, 1, mode="edge")
            for each in (self._ground_m, np.asarray(has_sea.any(axis=0)))
        )
        z_m = np.nan_to_num(z_m, nan=np.inf).clip(*self._view_m[Z])
        points = np.dstack([*np.meshgrid(x_m, y_m, indexing="ij"), z_m])
        under_sea = np.logical_and(is_wet[1:, 1:], is_wet[:-1, :-1])
        pieces = [
            self._piece(sheet(points, kept), colour, opacity=0.22, shading="flat")
            for kept, colour in ((~under_sea, _LAND), (under_sea, _SEA_FLOOR))
        ]
        if np.ptp(z_m):
            contours = contour_generator(points[..., X], points[..., Y], z_m)
            lines = [
                np.insert(np.stack([line[:-1], line[1:]], axis=1), Z, level, axis=2)
                for level in MaxNLocator(_CONTOURS).tick_values(z_m.min(), z_m.max())
                for line in map(np.asarray, contours.lines(level))
            ]
            pieces += [self._piece(segments(np.vstack(lines)), _CONTOUR)] if lines else []
        self.view.relief = pieces if is_shown else []

    def show_sites(self, is_named: bool) -> None:
        """Mark the sites on the ground. Soundings along flight lines are not named."""
        places, low, high = self._data.site_places_m, *self._view_m[:Z].T
        near = np.flatnonzero((np.abs(places - (low + high) / 2) <= 0.65 * (high - low)).all(1))
        points = np.c_[places, self._ground_m[self._model.mesh.columns_at(places)]][near]
        points[:, Z] = np.nan_to_num(points[:, Z])
        is_named = is_named and not self._data.has(*COILS).any()
        names = [self._data.sites[site].name for site in near if is_named]
        dots = Surface(points, np.arange(len(near))[:, None])
        labels = self._labels("site", zip(points, names, strict=False))
        self.view.sites = [self._piece(dots, INK, labels=labels, size=5 if len(near) < 300 else 2)]

    def show_regions(self, shapes: Sequence[Shape], labels: Sequence[str], are_solid: bool) -> None:
        """Show regions as faint shells, or as solids in the colours of the map of bodies."""
        pieces = []
        for number, shape in enumerate(shapes):
            surface = shape.surface(self._view_m)
            tops = sorted(surface.points_m, key=lambda point: point[Z])[:1]
            named = self._labels("region", zip(tops, labels[number:], strict=False))
            look: Json = {"opacity": 0.25, "shading": "flat"} if surface.faces.shape[1] > 2 else {}
            if are_solid:
                look = {"shading": "flat"}
            colour = body_colour(number) if are_solid else INK
            pieces.append(self._piece(surface, colour, labels=named, size=2, **look))
        self.view.regions = pieces

    def _frame(self) -> list[Json]:
        """Return the box with its ticks, and an arrow to the north."""
        view, metres = self._view_m, unit_of(self._model).metres
        (x0, x1), (y0, y1), (z0, z1) = view
        ring = np.array([[x0, y0, 0], [x1, y0, 0], [x1, y1, 0], [x0, y1, 0]])
        # Each axis is marked on an edge that is in front at first, and away from the box.
        starts = {X: (x0, y1, z1), Y: (x0, y0, z1), Z: (x0, y0, z0)}
        outward = 0.02 * self._width_m * np.array([[0, 1, 0], [-1, 0, 0], [-0.3, -1, 0]])
        ticks, numbers, titles = [], [], []
        for axis, title in enumerate(axis_labels(self._model)):
            start, unit = np.array(starts[axis]), np.eye(3)[axis]
            for value in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*view[axis] / metres):
                if view[axis, 0] <= value * metres <= view[axis, 1]:
                    at = start + unit * (value * metres - start[axis])
                    ticks.append([at, at + outward[axis]])
                    numbers.append((at + 2.5 * outward[axis], f"{value:z.10g}".replace("-", "−")))
            along = -0.12 if axis == Z else 0.5
            titles.append((start + unit * along * np.ptp(view[axis]) + 8 * outward[axis], title))
        frame = self._model.frame
        north = 0.14 * self._width_m * np.exp(-1j * np.radians(frame.strike_deg if frame else 0))
        arrow = (
            x1
            + 1j * (y1 + 0.16 * self._width_m)
            + north * np.array([-1, 0, -0.25 + 0.1j, -0.25 - 0.1j, 0.25])
        )
        tail, tip, left, right, beyond = np.column_stack([arrow.real, arrow.imag, np.full(5, z0)])
        lines = segments(np.array([[tail, tip], [left, tip], [right, tip]]))
        named = self._labels("title", [(beyond, "N" if frame else "x"), *titles])
        return [
            self._piece(lines, INK, size=2, labels=named),
            self._piece(segments(np.array(ticks)), GREY, labels=self._labels("tick", numbers)),
            self._piece(Prism(ring, Z, view[Z]).surface(view), _FRAME),
        ]

    def _placed(self, points_m: FloatArray) -> FloatArray:
        """Return points as y, x and up, from the middle of the view and in shares of its width."""
        x, y, z = (points_m - self._view_m.mean(axis=1)).T / self._width_m
        return np.array([y, x, -z]).T

    def _labels(self, kind: str, named: Iterable[tuple[FloatArray, str]]) -> list[Json]:
        return [{"at": self._placed(at).tolist(), "text": text, "kind": kind} for at, text in named]

    def _piece(self, surface: Surface, colour: str | FloatArray, **look: Any) -> Json:
        """`colour` is one for all, or [face][red, green, blue] from 0 to 1."""
        corners = surface.faces.shape[1]
        if isinstance(colour, str):
            look["colour"] = list(to_rgb(colour))
        else:
            look["colours"] = _packed((255 * colour).round(), "u1")
        return look | {
            "points": _packed(self._placed(surface.points_m), "<f4"),
            "cells": _packed(np.insert(surface.faces, 0, corners, axis=1), "<u4"),
            "kind": {1: "verts", 2: "lines"}.get(corners, "polys"),
        }


def _packed(array: AnyArray, kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()
