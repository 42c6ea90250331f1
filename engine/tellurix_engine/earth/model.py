"""A resistivity model: layers, a 2-D section or a 3-D volume."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.domains import Domains
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.errors import InputError
from tellurix_engine.shown import Shown, dataframe_of, dataset_of, figure_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset

RESISTIVITY_RANGE_OHM_M = (1e-6, 1e12)
"""What any model may hold: wider than all rocks and ores, and safe for the solver."""
MAX_LAYERS = 2000


Kind = Literal["layers", "section", "volume"]
_KINDS: tuple[Kind, ...] = get_args(Kind)
"""By the number of horizontal axes."""


@dataclass(frozen=True, eq=False)
class Model(Shown):
    """Resistivity in Ωm on a mesh, as [z][y] or [z][y][x], with NaN for air.

    The edge cells go on for ever, unless there is a background. A layered model is a section of
    one column, so whatever takes a section takes layers too. In an anisotropic cell the
    resistivity is the geometric mean of the three principal ones.
    """

    mesh: Mesh
    resistivity_ohm_m: FloatArray
    frame: Frame | None = None
    fabric: FloatArray | None = None
    """[6][z][y], if anisotropic: ln(ρₖ / mean) on three axes, and their angles in radians."""
    background: "Model | None" = None
    """Isotropic layers that lie round the cells of a volume."""
    domains: Domains | None = None
    """Which cells of a volume are fixed, such as the sea, and where its smoothing breaks."""

    def __post_init__(self) -> None:
        values = np.asarray(self.resistivity_ohm_m, dtype=np.float64)
        object.__setattr__(self, "resistivity_ohm_m", values)
        if values.shape != self.mesh.shape:
            indices = "".join(f"[{axis}]" for axis in reversed(self.mesh.edges_by_axis))
            raise InputError(
                f"resistivity_ohm_m has the shape {list(values.shape)}, but the edges make "
                f"{list(self.mesh.shape)}. Give it as {indices}, from the top down."
            )
        low, high = RESISTIVITY_RANGE_OHM_M
        if (bad := (values < low) | (values > high)).any():
            raise InputError(
                f"resistivity_ohm_m is {values[bad][0]:g} in {_first_cell(bad)}. Give Ωm from "
                f"{low:g} to {high:g}, not logarithms, and null for air."
            )
        solid = np.logical_or.accumulate(self.is_earth, axis=0)
        solid[-1] = True
        if (bad := solid & ~self.is_earth).any():
            raise InputError(
                f"resistivity_ohm_m has air (null) in {_first_cell(bad)}, which is under the "
                "ground or in the bottom row. Give that cell a resistivity."
            )
        if self.domains and self.domains.number.shape != values.shape:
            raise InputError(
                f"The domains have the shape {list(self.domains.number.shape)}, but the edges "
                f"make {list(values.shape)}. Give a number for each cell."
            )
        if self.background:
            self._check_background(self.background)

    def _check_background(self, layers: "Model") -> None:
        if layers.kind != "layers" or layers.fabric is not None or self.fabric is not None:
            raise InputError("A 3-D model is isotropic, and its background is isotropic layers.")
        if (top_m := self.mesh.z_edges_m[0]) < 0:
            raise InputError(
                f"z_edges_m starts at {top_m:g}, in the air. A model with a background lies under "
                "flat ground: start it at z = 0 or deeper."
            )
        if not self.is_earth.all():
            raise InputError(
                f"resistivity_ohm_m is null in {_first_cell(~self.is_earth)}. A model with a "
                "background has no air cells."
            )

    def __repr__(self) -> str:
        return f"<Model: {self.size_in_words}{', anisotropic' if self.is_anisotropic else ''}>"

    def to_xarray(self) -> "Dataset":
        """Return `resistivity_ohm_m` and any tensors on z, y and x, with their place on a map."""
        return dataset_of(self)

    def to_dataframe(self) -> "DataFrame":
        """Return a row for each cell, with its centre, its place on a map and its resistivity."""
        return dataframe_of(self)

    def plot(self) -> "Figure":
        """Draw layers, a section or three cuts through a volume, without the mesh's padding."""
        return figure_of(self)

    @classmethod
    def anisotropic(
        cls,
        mesh: Mesh,
        principal_ohm_m: ArrayLike,
        angles_deg: ArrayLike,
        frame: Frame | None = None,
    ) -> Self:
        """Return a model of three resistivities, and strike, dip and slant, each [3][z][y]."""
        given = {"resistivity_ohm_m": principal_ohm_m, "angles_deg": angles_deg}
        principal, angles = (np.asarray(values, dtype=np.float64) for values in given.values())
        for name, values in zip(given, (principal, angles), strict=True):
            if values.shape != (3, *mesh.shape):
                raise InputError(
                    f"{name} has the shape {list(values.shape)}, but an anisotropic model on "
                    f"these edges needs {[3, *mesh.shape]}. Give it as [3][z][y]."
                )
        is_earth = np.array([cls(mesh, values).is_earth for values in principal])
        is_whole = is_earth.all(axis=0) & np.isfinite(angles).all(axis=0)
        if (bad := np.argwhere(is_earth.any(axis=0) & ~is_whole)).size:
            raise InputError(
                f"Row {bad[0, 0] + 1}, column {bad[0, 1] + 1} lacks a resistivity or an angle. "
                "Give all six, or null for all three resistivities of air."
            )
        return cls.of_six(mesh, np.concatenate([np.log(principal), np.radians(angles)]), frame)

    @classmethod
    def of_six(cls, mesh: Mesh, six: FloatArray, frame: Frame | None = None) -> Self:
        """Return the model whose `six` this is."""
        mean = six[:3].mean(axis=0)
        fabric = np.where(np.isnan(mean), 0.0, np.concatenate([six[:3] - mean, six[3:]]))
        return cls(mesh, np.clip(np.exp(mean), *RESISTIVITY_RANGE_OHM_M), frame, fabric)

    @classmethod
    def uniform(cls, mesh: Mesh, resistivity_ohm_m: float, frame: Frame | None = None) -> Self:
        """Return a half-space."""
        return cls(mesh, np.full(mesh.shape, float(resistivity_ohm_m)), frame)

    @classmethod
    def layered(cls, thickness_m: ArrayLike, resistivity_ohm_m: ArrayLike) -> Self:
        """Return layers over a half-space, whose resistivity is the last."""
        thickness = np.asarray(thickness_m, dtype=np.float64)
        resistivity = np.asarray(resistivity_ohm_m, dtype=np.float64)
        if thickness.ndim != 1 or resistivity.shape != (len(thickness) + 1,):
            raise InputError(
                f"thickness_m has {thickness.size} values and resistivity_ohm_m "
                f"{resistivity.size}. Give plain lists, with one resistivity more, for the base."
            )
        if len(resistivity) > MAX_LAYERS:
            raise InputError(f"There are over {MAX_LAYERS:,} layers. Use fewer, thicker ones.")
        if not (np.all(thickness >= 1e-5) and thickness.sum() <= 1e9):
            raise InputError(
                "thickness_m must hold thicknesses of at least 1e-5 m, 1e9 m at most in all, and "
                "none for the half-space."
            )
        # The half-space's own cell is only drawn; it goes on for ever.
        last = max(thickness[-1], thickness.sum() / 8) if len(thickness) else 1e3
        z_edges_m = np.cumsum([0.0, *thickness, last])
        if np.isnan(resistivity).any():
            raise InputError("resistivity_ohm_m has a null. Give every layer a resistivity.")
        return cls(Mesh.of({"z": z_edges_m}), resistivity[:, None])

    @classmethod
    def of_background(
        cls,
        x_edges_m: ArrayLike,
        y_edges_m: ArrayLike,
        z_edges_m: ArrayLike,
        background: "Model",
        frame: Frame | None = None,
    ) -> Self:
        """Return a volume whose cells have the resistivity of the background layers."""
        x, y, z = (np.asarray(e, dtype=np.float64) for e in (x_edges_m, y_edges_m, z_edges_m))
        mesh = Mesh(y, z, x)
        return cls(mesh, background.sampled_on(mesh).resistivity_ohm_m, frame, None, background)

    @property
    def kind(self) -> Kind:
        return _KINDS[len(self.mesh.lateral_edges)]

    @property
    def size_in_words(self) -> str:
        return self.mesh.size_in_words

    @property
    def host(self) -> "Model":
        """The background, or else the layers that have the median resistivity at each depth."""
        if self.background:
            return self.background
        rows = self.resistivity_ohm_m.reshape(self.mesh.shape[0], -1)
        first = int(self.is_earth.reshape(rows.shape).any(axis=1).argmax())
        mesh = Mesh.of({"z": self.mesh.z_edges_m[first:]})
        return Model(mesh, np.nanmedian(rows[first:], axis=1, keepdims=True))

    @property
    def is_layered(self) -> bool:
        return self.kind == "layers"

    @property
    def is_volume(self) -> bool:
        return self.kind == "volume"

    @property
    def is_anisotropic(self) -> bool:
        return self.fabric is not None

    @property
    def six(self) -> FloatArray:
        """[6][z][y]: ln ρ₁, ln ρ₂, ln ρ₃, and strike, dip and slant in radians; NaN for air."""
        mean = np.log(self.resistivity_ohm_m)
        plain = np.stack([mean] * 3 + [0 * mean] * 3)
        return plain if self.fabric is None else plain + self.fabric

    @property
    def principal_ohm_m(self) -> FloatArray:
        """The three principal resistivities, as [3][z][y]."""
        return np.exp(self.six[:3])

    @property
    def angles_deg(self) -> FloatArray:
        """[strike, dip, slant][z][y]."""
        return np.degrees(self.six[3:])

    @property
    def thickness_m(self) -> FloatArray:
        """The thickness of each layer except the last, which is a half-space."""
        return np.diff(self.mesh.z_edges_m[:-1])

    @property
    def is_earth(self) -> BoolArray:
        return np.asarray(~np.isnan(self.resistivity_ohm_m))

    @property
    def below_ground_m(self) -> FloatArray:
        """How far each cell's centre lies below the ground of its column."""
        ground_m = self.mesh.z_edges_m[self.is_earth.argmax(axis=0)]
        return np.asarray(np.subtract.outer(self.mesh.z_centres_m, ground_m))

    @property
    def is_free(self) -> BoolArray:
        """Mark the cells that a search may change: the earth, but for fixed domains."""
        return self.is_earth & ~self.domains.is_fixed if self.domains else self.is_earth

    def turned(self, by_deg: float) -> Self:
        """Return the model with each cell's axes turned about the vertical, from x towards y."""
        if self.fabric is None:
            return self
        turn = np.radians([0, 0, 0, by_deg, 0, 0])
        return replace(self, fabric=self.fabric + turn[:, None, None])

    def reversed(self) -> Self:
        """Return the same earth with x and y the other way: half a turn about the vertical."""
        edges = self.mesh.edges_by_axis
        mesh = Mesh.of({axis: at if axis == "z" else -at[::-1] for axis, at in edges.items()})
        lateral = tuple(range(1 - len(edges), 0))
        fabric = None if self.fabric is None else np.flip(self.fabric, lateral)
        values = np.flip(self.resistivity_ohm_m, lateral)
        parts = self.domains and replace(self.domains, number=np.flip(self.domains.number, lateral))
        flipped = replace(self, mesh=mesh, resistivity_ohm_m=values, fabric=fabric, domains=parts)
        return flipped.turned(180)

    def with_box(self, box_m: ArrayLike, resistivity_ohm_m: float) -> Self:
        """Set the cells whose centres lie in a box, which has [low, high] for each axis in turn."""
        low, high = np.asarray(box_m, dtype=np.float64).reshape(len(self.mesh.shape), 2).T
        inside = ((self.mesh.centres_m >= low) & (self.mesh.centres_m <= high)).all(axis=-1)
        values = np.where(inside, resistivity_ohm_m, self.resistivity_ohm_m)
        return replace(self, resistivity_ohm_m=values)

    def sampled_on(self, mesh: Mesh) -> Self:
        """Return the model on another mesh, each cell taking the value at its centre.

        The model is the same all along an axis that it lacks.
        """
        ours, theirs = self.mesh.edges_by_axis, mesh.edges_by_axis
        if not ours.keys() <= theirs.keys():
            raise InputError("The model is 3-D, and this needs a section or layers.")
        points = dict(zip(theirs, np.moveaxis(mesh.centres_m, -1, 0), strict=True))
        cells = tuple(np.searchsorted(ours[axis][1:-1], points[axis]) for axis in reversed(ours))
        values = self.resistivity_ohm_m[cells]
        if self.background:
            within = [
                (points[axis] > at[0]) & (points[axis] <= at[-1]) for axis, at in ours.items()
            ]
            around = self.background.sampled_on(mesh).resistivity_ohm_m
            values = np.where(np.all(within, axis=0), values, around)
        fabric = None if self.fabric is None else self.fabric[:, *cells]
        parts = self.domains and replace(self.domains, number=self.domains.number[cells])
        return replace(self, mesh=mesh, resistivity_ohm_m=values, fabric=fabric, domains=parts)

    def sampled_like(self, other: Self) -> Self:
        """Return another model's cells, each with the value that this model has at its centre."""
        return replace(other, resistivity_ohm_m=self.sampled_on(other.mesh).resistivity_ohm_m)

    def draped_over(self, other: Self, solid: BoolArray | None = None) -> Self:
        """Return another model with these layers in its `solid` cells, by default the free ones.

        Depths count from the top solid cell of each column. A model with cells of its own stays.
        """
        if self.mesh.lateral_edges:
            return self
        solid, mesh = other.is_free if solid is None else solid, other.mesh
        depth_m = np.subtract.outer(mesh.z_centres_m, mesh.z_edges_m[solid.argmax(axis=0)])
        layer = np.searchsorted(self.mesh.z_edges_m[1:-1], depth_m)
        values = np.where(solid, self.resistivity_ohm_m[layer, 0], other.resistivity_ohm_m)
        fabric = None if self.fabric is None else self.fabric[:, layer, 0] * solid
        return replace(other, resistivity_ohm_m=values, fabric=fabric)


def _first_cell(marked: BoolArray) -> str:
    """Name the first marked cell as a file lists it, counting from 1."""
    names = ("layer", "row", "column")[-marked.ndim :]
    indices = np.argwhere(marked)[0] + 1
    return ", ".join(f"{name} {index}" for name, index in zip(names, indices, strict=True))
