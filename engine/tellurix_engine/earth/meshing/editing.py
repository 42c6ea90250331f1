"""Changes by hand to the mesh and the models that an inversion starts from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, FiniteFloat

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.earth.anisotropy.settings import Angle
from tellurix_engine.earth.anisotropy.tensors import six_of
from tellurix_engine.earth.mesh import Mesh, centres
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, contains, extent
from tellurix_engine.errors import InputError
from tellurix_engine.settings import Settings, advanced_setting

Resistivity = Annotated[float, Field(ge=1e-4, le=1e9)]
Tensor = tuple[Resistivity, Resistivity, Resistivity, Angle, Angle, Angle]
"""Three principal resistivities in Ωm, and strike, dip and slant in degrees."""
Patch = tuple[Region, Resistivity | Tensor]
_SLIVER = 0.25
"""A new line this near an edge, as a share of its cell, moves that edge and makes no new cell."""


class EditSettings(Settings):
    """What is drawn on the starting model."""

    refine: list[Region] = advanced_setting(
        [],
        "Refined regions",
        "Boxes [y0, y1, z0, z1] or polygons. The columns and layers that cross each are halved.",
        unit="m",
        max_length=8,
    )
    y_lines_m: list[FiniteFloat] = advanced_setting(
        [],
        "Upright mesh lines",
        "Distances at which the mesh must have an edge.",
        unit="m",
        max_length=500,
    )
    z_lines_m: list[FiniteFloat] = advanced_setting(
        [],
        "Level mesh lines",
        "Depths at which the mesh must have an edge.",
        unit="m",
        max_length=500,
    )
    paint: list[Patch] = advanced_setting(
        [],
        "Painted start",
        "[region, resistivity] pairs, painted on the starting model in turn. An anisotropic "
        "body has [ρ₁, ρ₂, ρ₃, strike, dip, slant] for its resistivity, with angles in degrees.",
        unit="m, Ωm",
        max_length=100,
    )
    paint_reference: list[Patch] = advanced_setting(
        [],
        "Painted reference",
        "[region, resistivity] pairs, painted on the reference model, which is otherwise a "
        "half-space.",
        unit="m, Ωm",
        max_length=100,
    )


def remeshed(model: Model, settings: EditSettings) -> Model:
    """Return the model on its mesh with these lines and refinements."""
    if not (settings.refine or settings.y_lines_m or settings.z_lines_m):
        return model
    values = np.nan_to_num(model.six, nan=1e3)
    y = _with_lines(
        model.mesh.y_edges_m,
        settings.y_lines_m,
        np.count_nonzero(np.diff(values, axis=2), axis=(0, 1)) == 0,
        "y_lines_m",
    )
    z = _with_lines(
        model.mesh.z_edges_m,
        settings.z_lines_m,
        np.count_nonzero(np.diff(values, axis=1), axis=(0, 2)) == 0,
        "z_lines_m",
    )
    for number, region in enumerate(settings.refine, start=1):
        box = extent(region)
        finer = _halved(y, *box["y"]), _halved(z, *box["z"])
        if len(finer[0]) == len(y) or len(finer[1]) == len(z):
            raise InputError(f"Refined region {number} lies off the mesh. Give it in metres.")
        y, z = finer
    return model.sampled_on(Mesh(y, z))


def painted(model: Model, patches: Sequence[Patch], fixed: BoolArray, what: str) -> Model:
    """Paint the ground, but not the air or the `fixed` cells."""
    for number, (region, value) in enumerate(patches, start=1):
        inside = cells_of(region, model, f"Region {number} of the {what}", fixed)
        if isinstance(value, tuple) or model.is_anisotropic:
            six = np.where(inside, six_of(value)[:, None, None], model.six)
            model = Model.of_six(model.mesh, six, model.frame)
        else:
            model = replace(
                model, resistivity_ohm_m=np.where(inside, value, model.resistivity_ohm_m)
            )
    return model


def cells_of(region: Region, model: Model, name: str, fixed: BoolArray | None = None) -> BoolArray:
    """Mark the earth cells in a region, but for the `fixed` ones. There must be some."""
    inside = contains(region, model.mesh.centres_m) & model.is_earth
    inside = inside if fixed is None else inside & ~fixed
    if not inside.any():
        raise InputError(f"{name} holds no cell's centre. Make it larger, and give it in metres.")
    return inside


def _with_lines(
    edges: FloatArray, lines: Sequence[float], may_move: BoolArray, name: str
) -> FloatArray:
    """Add edges at `lines`. A nearby inner edge is moved instead, if `may_move` marks it."""
    movable = set(edges[1:-1][may_move])
    for line in lines:
        if not edges[0] <= line <= edges[-1]:
            raise InputError(
                f"Setting {name} has {line:.12g}, outside the mesh ({edges[0]:,.0f} to "
                f"{edges[-1]:,.0f} m)."
            )
        cell = min(int(np.searchsorted(edges, line, side="right")), len(edges) - 1)
        near = edges[np.abs(edges - line).argmin()]
        if abs(near - line) < _SLIVER * (edges[cell] - edges[cell - 1]) and near in movable:
            edges = edges[edges != near]
        movable.discard(near)
        edges = np.union1d(edges, [line])
    return edges


def _halved(edges: FloatArray, low: float, high: float) -> FloatArray:
    crossing = (edges[1:] > low) & (edges[:-1] < high)
    return np.union1d(edges, centres(edges)[crossing])
