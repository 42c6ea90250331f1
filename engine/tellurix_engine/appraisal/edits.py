"""Changes to a model that a person makes by hand: paint, move, stretch and cut off."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.anisotropy.tensors import STRIKE, nearest_angles, six_of
from tellurix_engine.earth.meshing.editing import Tensor
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.earth.regions import Region, contains, extent
from tellurix_engine.errors import InputError

MAX_EDITS = 200
EDITS_HELP = (
    'Changes in order, each with a region: {"op": "paint", "resistivity": Ωm}, {"op": "move", '
    '"by": [dy, dz]}, {"op": "stretch", "by": [across, down]} or {"op": "cut", "depth": z}. In '
    '3-D, "by" has a value for each of x, y and z. An anisotropic body is painted with "tensor": '
    "[ρ₁, ρ₂, ρ₃, strike, dip, slant]."
)
_Factor = Annotated[float, Field(ge=0.01, le=100)]


class _Edit(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    region: Region
    resistivity: float | None = Field(
        None, ge=RESISTIVITY_RANGE_OHM_M[0], le=RESISTIVITY_RANGE_OHM_M[1]
    )
    """What is painted, or fills the place that a body leaves. By default, its surroundings."""


class Paint(_Edit):
    op: Literal["paint"] = "paint"
    tensor: Tensor | None = None
    """In place of the resistivity."""


class Move(_Edit):
    op: Literal["move"] = "move"
    by: tuple[float, ...] = Field(min_length=2, max_length=3)
    """Metres along (x,) y and z."""


class Stretch(_Edit):
    op: Literal["stretch"] = "stretch"
    by: tuple[_Factor, ...] = Field(min_length=2, max_length=3)
    """Factors along (x and) y, about the middle, and on the height, from the top."""


class CutOff(_Edit):
    op: Literal["cut"] = "cut"
    depth: float
    """The part of the region below this many metres is replaced."""


Edit = Annotated[Paint | Move | Stretch | CutOff, Field(discriminator="op")]


def apply_edits(
    edits: Sequence[Edit], parameters: FloatArray, geometry: Geometry
) -> tuple[FloatArray, BoolArray]:
    """Return the edited parameters, and which cells the edits have set."""
    parameters, touched = parameters.copy(), np.zeros(len(parameters), dtype=np.bool_)
    centres = geometry.centres_m
    for number, edit in enumerate(edits, start=1):
        inside = cells_in(edit.region, geometry, f"The region of edit {number}")
        if isinstance(edit, Paint) and edit.tensor:
            parameters[inside] = _tensor(edit.tensor, inside, parameters, geometry, number)
            touched[inside] = True
            continue
        fill = math.log(edit.resistivity or surroundings_ohm_m(inside, parameters, geometry))
        if isinstance(edit, CutOff):
            inside &= centres[:, -1] > edit.depth
            if not inside.any():
                raise InputError(
                    f"Edit {number} has no cell below {edit.depth:,.0f} m. Cut higher."
                )
        before = parameters.copy()
        parameters[inside & ~geometry.is_angle], touched[inside] = fill, True
        if isinstance(edit, Move | Stretch):
            # Each cell takes the value that lay where it has come from.
            origin = _origins(edit, inside, geometry, number)
            source = cells_at(origin, geometry)
            if tensors := geometry.tensors:
                source = np.where(
                    source < 0, -1, tensors.number[tensors.quantity, tensors.cell[source]]
                )
            landed = contains(edit.region, origin) & (source >= 0)
            if not landed.any():
                raise InputError(
                    f"Edit {number} takes the body off the model, or makes it smaller than a cell. "
                    "Move or stretch it less."
                )
            parameters[landed], touched[landed] = before[source[landed]], True
    return parameters, touched


def _tensor(
    tensor: Tensor, inside: BoolArray, parameters: FloatArray, geometry: Geometry, number: int
) -> FloatArray:
    """Return the values that give some cells a tensor, if what they hold allows it."""
    if tensors := geometry.tensors:
        cells = tensors.cell[inside]
        own, wanted = tensors.number[:, cells], np.tile(six_of(tensor)[:, None], len(cells))
        is_lost = ((own[:, None] == own) & (wanted[:, None] != wanted))[:STRIKE, :STRIKE]
        if not (is_lost.any() or ((own < 0) & (wanted != 0)).any()):
            six = nearest_angles(wanted, np.nan_to_num(tensors.per_cell(parameters)[:, cells]))
            return six[tensors.quantity[inside], np.arange(len(cells))]
    raise InputError(
        f"Edit {number} paints a tensor that the cells there cannot have. Use the method trial, "
        "where no parameter is held, and no cell is kept isotropic or uniaxial."
    )


def _origins(
    edit: Move | Stretch, inside: BoolArray, geometry: Geometry, number: int
) -> FloatArray:
    """Return where each cell's centre lay before the edit."""
    origin, count = geometry.centres_m.copy(), len(edit.by)
    if count > len(geometry.axes):
        raise InputError(
            f'Edit {number} has three values in "by", which is for a 3-D model. Give two: along '
            "the profile, and down."
        )
    if isinstance(edit, Move):
        origin[:, -count:] -= edit.by
        return origin
    spans = {"x": [origin[inside, 0].min(), origin[inside, 0].max()]} | extent(edit.region)
    anchor = np.array([np.mean(spans["x"]), np.mean(spans["y"]), spans["z"][0]])[-count:]
    origin[:, -count:] = anchor + (origin[:, -count:] - anchor) / edit.by
    return origin


def cells_at(points_m: FloatArray, geometry: Geometry) -> IntArray:
    """Return the parameter whose cell holds each point [point][axis], or −1 for none."""
    of_cells, of_points, shape = [], [], []
    within = np.ones(len(points_m), dtype=np.bool_)
    for axis in range(len(geometry.axes)):
        centres, first, index = np.unique(geometry.centres_m[:, axis], True, True)
        ends = centres + geometry.sizes_m[first, axis] / 2
        start = centres[0] - geometry.sizes_m[first[0], axis] / 2
        within &= (points_m[:, axis] >= start) & (points_m[:, axis] <= ends[-1])
        of_cells.append(index)
        of_points.append(np.searchsorted(ends[:-1], points_m[:, axis]))
        shape.append(len(centres))
    number = np.full(shape, -1)
    number[tuple(of_cells)] = np.arange(len(geometry))
    return np.where(within, number[tuple(of_points)], -1)


def surroundings_ohm_m(inside: BoolArray, parameters: FloatArray, geometry: Geometry) -> float:
    """Return the median resistivity along a region's outline, just outside it."""
    crossing = inside[geometry.neighbours].sum(axis=1) == 1
    crossing &= ~geometry.is_angle[geometry.neighbours[:, 0]]
    if not crossing.any():
        raise InputError("The region has no surroundings. Make it smaller, or give a resistivity.")
    pairs = geometry.neighbours[crossing]
    outer = pairs[~inside[pairs]]
    sizes = geometry.sizes_m[outer]
    face = sizes.prod(axis=1) / sizes[np.arange(len(outer)), geometry.neighbour_axis[crossing]]
    return float(np.exp(np.quantile(parameters[outer], 0.5, weights=face, method="inverted_cdf")))
