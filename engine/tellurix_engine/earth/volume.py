"""A 3-D model: a box of cells in a layered background."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh, checked_edges
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M, Model
from tellurix_engine.errors import InputError

MAX_CELLS = 500_000


@dataclass(frozen=True, eq=False, repr=False)
class VolumeModel(Model):
    """Resistivity in Ωm as [z][y][x], under flat ground at z = 0. Outside it lies `background`.

    `mesh` has the edges along y and z, so it is the mesh of each section across x.
    """

    x_edges_m: FloatArray = field(kw_only=True)
    background: Model = field(kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "x_edges_m", checked_edges("x_edges_m", self.x_edges_m))
        values = np.asarray(self.resistivity_ohm_m, dtype=np.float64)
        object.__setattr__(self, "resistivity_ohm_m", values)
        shape = (*self.mesh.shape, len(self.x_edges_m) - 1)
        refuse_too_many(shape)
        if values.shape != shape:
            raise InputError(
                f"resistivity_ohm_m has the shape {list(values.shape)}, but the edges make "
                f"{list(shape)}. Give it as [z][y][x], top layer first."
            )
        low, high = RESISTIVITY_RANGE_OHM_M
        if (bad := np.argwhere(~((values >= low) & (values <= high)))).size:
            layer, row, column = bad[0] + 1
            raise InputError(
                f"resistivity_ohm_m is {values[tuple(bad[0])]:g} in layer {layer}, row {row}, "
                f"column {column}. Give Ωm from {low:g} to {high:g}: a 3-D model has no air cells."
            )
        if self.mesh.z_edges_m[0] < 0:
            raise InputError(
                f"z_edges_m starts at {self.mesh.z_edges_m[0]:g}, in the air. A 3-D model lies "
                "under flat ground: start it at z = 0 or deeper."
            )
        if not self.background.is_layered or self.background.is_anisotropic or self.is_anisotropic:
            raise InputError("A 3-D model is isotropic, and its background is isotropic layers.")

    def __repr__(self) -> str:
        layers, rows, columns = self.resistivity_ohm_m.shape
        return f"<VolumeModel: {columns} × {rows} × {layers} cells>"

    @classmethod
    def of_background(
        cls,
        x_edges_m: ArrayLike,
        y_edges_m: ArrayLike,
        z_edges_m: ArrayLike,
        background: Model,
        frame: Frame | None = None,
    ) -> Self:
        """Return the volume whose cells are like the layers round them."""
        x, y, z = (np.asarray(e, dtype=np.float64) for e in (x_edges_m, y_edges_m, z_edges_m))
        refuse_too_many((z.size - 1, y.size - 1, x.size - 1))
        mesh = Mesh(y, z)
        values = np.repeat(background.sampled_on(mesh).resistivity_ohm_m[..., None], x.size - 1, 2)
        return cls(mesh, values, frame, x_edges_m=x, background=background)

    @property
    def is_layered(self) -> bool:
        return False

    @property
    def edges_m(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Along x, y and z."""
        return self.x_edges_m, self.mesh.y_edges_m, self.mesh.z_edges_m

    @property
    def edges_by_axis(self) -> dict[str, FloatArray]:
        return dict(zip("xyz", self.edges_m, strict=True))

    @property
    def centres_m(self) -> FloatArray:
        """[z][y][x][x, y, z]."""
        return _grid([(edges[1:] + edges[:-1]) / 2 for edges in self.edges_m])

    @property
    def sizes_m(self) -> FloatArray:
        """[z][y][x][x, y, z]."""
        return _grid([np.diff(edges) for edges in self.edges_m])

    @property
    def background_ohm_m(self) -> FloatArray:
        """[z][y][x]: the background at each cell's centre."""
        return self.of_background(*self.edges_m, self.background).resistivity_ohm_m

    def with_box(self, box_m: ArrayLike, resistivity_ohm_m: float) -> Self:
        """Return the model with the cells whose centres lie in [x0, x1, y0, y1, z0, z1] set."""
        low, high = np.asarray(box_m, dtype=np.float64).reshape(3, 2).T
        inside = ((self.centres_m >= low) & (self.centres_m <= high)).all(axis=-1)
        values = np.where(inside, resistivity_ohm_m, self.resistivity_ohm_m)
        return replace(self, resistivity_ohm_m=values)

    def sampled_like(self, other: Self) -> Self:
        """Return another volume's cells, each with the value that this model has at its centre."""
        points = np.moveaxis(other.centres_m, -1, 0)
        at = [np.searchsorted(e, p) - 1 for e, p in zip(self.edges_m, points, strict=True)]
        counts = self.resistivity_ohm_m.shape[::-1]
        inside = np.all([(k >= 0) & (k < n) for k, n in zip(at, counts, strict=True)], axis=0)
        values = self.of_background(*other.edges_m, self.background).resistivity_ohm_m
        values[inside] = self.resistivity_ohm_m[tuple(k[inside] for k in at[::-1])]
        return replace(other, resistivity_ohm_m=values)

    def sampled_on(self, mesh: Mesh) -> Self:
        raise InputError("The model is 3-D, and this needs a section or layers.")


def refuse_too_many(shape: tuple[int, ...]) -> None:
    """Refuse a volume of [z, y, x] cells that is over the limit, before it is made."""
    if np.prod(shape, dtype=np.float64) > MAX_CELLS:
        raise InputError(
            f"The volume has {' × '.join(map(str, shape[::-1]))} cells; the limit is "
            f"{MAX_CELLS:,}. Use fewer, larger cells."
        )


def _grid(along: list[FloatArray]) -> FloatArray:
    return np.stack(np.meshgrid(*along[::-1], indexing="ij")[::-1], axis=-1)
