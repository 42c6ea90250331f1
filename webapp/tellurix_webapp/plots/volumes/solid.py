"""Chosen cells of a volume, as a solid that turns. A canvas draws it, with no WebGL."""

import base64

import numpy as np
import param
from panel.custom import JSComponent

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.volumes import unit_of
from tellurix_webapp.visit import ASSETS

MOST_CELLS = 40_000
"""The most cells with an outer face that are drawn. More would rotate too slowly."""
_FLATTEST = 0.3
"""Depth is stretched until it is at least this share of the width."""


class Solid(JSComponent):  # type: ignore[misc]
    scene = param.Dict(default={})
    _esm = (ASSETS / "solid.js").read_text(encoding="utf-8")

    def __init__(self, model: Model, data: DataTable, view_m: FloatArray, height: int) -> None:
        """Only the cells that reach into `view_m`, [axis][from, to], are drawn."""
        super().__init__(sizing_mode="stretch_width", height=height, margin=0)
        self._volume, self._data = model, data
        self._view_m, self._cells = view_m, volume_content.cells_in_box(model, view_m)

    def show(self, field: Field, chosen: BoolArray, caption: str, box_m: FloatArray | None) -> None:
        """Draw the chosen cells in the field's colours. The caption must be our own words."""
        model, (step, faces) = self._volume, thinned_faces(chosen[self._cells])
        caption += f", thinned to one cell in {step} each way" if step > 1 else ""
        z, y, x = np.nonzero(faces)
        values = field.values[self._cells][step * z, step * y, step * x]
        colours = (field.shade(values) * (len(field.palette) - 1)).round()
        cells = np.column_stack([x, y, z, colours, faces[z, y, x]]).astype("<u4")
        x_m, y_m, z_m = (
            np.append(edges[own][::step], edges[own.stop]).clip(*ends)
            for edges, own, ends in zip(
                model.mesh.edges_m, self._cells[::-1], self._view_m, strict=True
            )
        )
        top = min(0.0, z_m[0])
        width, depth = max(np.ptp(x_m), np.ptp(y_m)), z_m[-1] - top
        stretch = int(np.ceil(_FLATTEST * width / depth - 0.2)) or 1
        labels, metres = volume_content.axis_labels(model), unit_of(model).metres
        if stretch > 1:
            labels[2] += f", ×{stretch}"
        ends = np.array([x_m[[0, -1]], y_m[[0, -1]], (top, z_m[-1])])
        places = self._data.site_places_m
        is_near = np.abs(places - np.mean(ends[:2], axis=1)) <= 0.65 * np.ptp(ends[:2], axis=1)
        self.scene = {
            "cells": base64.b64encode(cells.tobytes()).decode(),
            "edges": [edges.tolist() for edges in (x_m, y_m, z_m)],
            "sites": places[is_near.all(axis=1)].tolist(),
            "box": None if box_m is None else box_m.tolist(),
            "ends": [[f"{round(end) / metres:.4g}" for end in pair] for pair in ends],
            "stretch": stretch,
            "labels": labels,
            "palette": field.palette,
            "caption": caption,
        }


def thinned_faces(chosen: BoolArray) -> tuple[int, IntArray]:
    """Return the least step along each axis that leaves few enough cells, and their faces."""
    step = 1
    while np.count_nonzero(faces := outer_faces(chosen[::step, ::step, ::step])) > MOST_CELLS:
        step += 1
    return step, faces


def outer_faces(chosen: BoolArray) -> IntArray:
    """Return [z][y][x]: a bit for each face of a chosen cell that no other chosen cell covers.

    Bits 0 to 5 are the low and high faces along x, then y, then z.
    """
    padded, faces = np.pad(chosen, 1), np.zeros(chosen.shape, dtype=np.int64)
    for bit in range(6):
        neighbour = np.roll(padded, 1 - 2 * (bit % 2), axis=2 - bit // 2)[1:-1, 1:-1, 1:-1]
        faces |= (chosen & ~neighbour).astype(np.int64) << bit
    return faces
