"""A resistivity model: a 2-D section, or layers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.errors import InputError

RESISTIVITY_RANGE_OHM_M = (1e-6, 1e12)
"""What any model may hold: wider than all rocks and ores, and safe for the solver."""
MAX_LAYERS = 2000
_EVERYWHERE_M = (-(2.0**20), 2.0**20)
"""The edges of the one column of a layered model, by which it is known."""


@dataclass(frozen=True, eq=False)
class Model:
    """Resistivity in Ωm as [z][y], with NaN for air. The edge cells go on for ever.

    A layered model is a section of one column, so whatever takes a section takes layers too.
    In an anisotropic cell it is the geometric mean of the three principal resistivities.
    """

    mesh: Mesh
    resistivity_ohm_m: FloatArray
    frame: Frame | None = None
    fabric: FloatArray | None = None
    """[6][z][y], if anisotropic: ln(ρₖ / mean) on three axes, and their angles in radians."""

    def __post_init__(self) -> None:
        values = np.asarray(self.resistivity_ohm_m, dtype=np.float64)
        object.__setattr__(self, "resistivity_ohm_m", values)
        if values.shape != self.mesh.shape:
            rows, columns = self.mesh.shape
            raise InputError(
                f"resistivity_ohm_m has the shape {list(values.shape)}, but the edges make "
                f"{rows} rows of {columns} values. Give it as [z][y], top row first."
            )
        low, high = RESISTIVITY_RANGE_OHM_M
        if (bad := np.argwhere((values < low) | (values > high))).size:
            row, column = bad[0]
            raise InputError(
                f"resistivity_ohm_m is {values[row, column]:g} in row {row + 1}, column "
                f"{column + 1}. Give Ωm from {low:g} to {high:g}, not logarithms, and null for air."
            )
        solid = np.logical_or.accumulate(self.is_earth, axis=0)
        solid[-1] = True
        if (bad := np.argwhere(solid & ~self.is_earth)).size:
            row, column = bad[0]
            raise InputError(
                f"resistivity_ohm_m has air (null) in row {row + 1}, column {column + 1}, which is "
                "under the ground or in the bottom row. Give that cell a resistivity."
            )

    def __repr__(self) -> str:
        rows, columns = self.mesh.shape
        size = f"{rows} layers" if self.is_layered else f"{columns} × {rows} cells"
        return f"<Model: {size}{', anisotropic' * self.is_anisotropic}>"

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
        return cls(Mesh(np.array(_EVERYWHERE_M), z_edges_m), resistivity[:, None])

    @property
    def is_layered(self) -> bool:
        return self.mesh.shape[1] == 1 and tuple(self.mesh.y_edges_m) == _EVERYWHERE_M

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
        """[3][z][y]."""
        return np.exp(self.six[:3])

    @property
    def angles_deg(self) -> FloatArray:
        """[strike, dip, slant][z][y]."""
        return np.degrees(self.six[3:])

    @property
    def thickness_m(self) -> FloatArray:
        """Of each layer but the last, which goes on for ever."""
        return np.diff(self.mesh.z_edges_m[:-1])

    @property
    def edges_by_axis(self) -> dict[str, FloatArray]:
        """In metres. The cells' last index runs along the first of these."""
        return {"y": self.mesh.y_edges_m, "z": self.mesh.z_edges_m}

    @property
    def centres_m(self) -> FloatArray:
        """[z][y][y, z]."""
        return np.stack(np.meshgrid(self.mesh.y_centres_m, self.mesh.z_centres_m), axis=-1)

    @property
    def is_earth(self) -> BoolArray:
        return np.asarray(~np.isnan(self.resistivity_ohm_m))

    def turned(self, by_deg: float) -> Self:
        """Return the model with each cell's axes turned about the vertical, from x towards y."""
        if self.fabric is None:
            return self
        turn = np.radians([0, 0, 0, by_deg, 0, 0])
        return replace(self, fabric=self.fabric + turn[:, None, None])

    def reversed(self) -> Self:
        """Return the same earth with x and y the other way: half a turn about the vertical."""
        mesh = Mesh(-self.mesh.y_edges_m[::-1], self.mesh.z_edges_m)
        fabric = None if self.fabric is None else self.fabric[..., ::-1]
        return type(self)(mesh, self.resistivity_ohm_m[:, ::-1], self.frame, fabric).turned(180)

    def sampled_on(self, mesh: Mesh) -> Self:
        """Return the model on another mesh, each cell taking the value at its centre."""
        rows = np.searchsorted(self.mesh.z_edges_m[1:-1], mesh.z_centres_m)
        columns = np.searchsorted(self.mesh.y_edges_m[1:-1], mesh.y_centres_m)
        cells = np.ix_(rows, columns)
        fabric = None if self.fabric is None else self.fabric[:, cells[0], cells[1]]
        return type(self)(mesh, self.resistivity_ohm_m[cells], self.frame, fabric)
