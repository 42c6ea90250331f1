"""The solver's cells, and the basis functions of the field in a cell."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
import scipy
from scipy import sparse

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.earth.mesh import centres
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError

Basis = Literal["linear", "constant"]
X, Y, Z = range(3)
FUNCTIONS = ((X, 0), (Y, 0), (Z, 0), (X, 1), (Y, 1), (Z, 1))
"""Each is a direction, and the degree of a Legendre polynomial along that same direction."""
_EVEN = 1e-4
"""Widths that differ by less than this share were meant to be equal, and rounded in a file."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells of one width along x and one along y, none of which straddles an interface.

    A field is an array [y][x][function][z][source] of coefficients on orthonormal functions, so a
    uniform field E has the coefficient E √volume.
    """

    x_edges_m: FloatArray
    y_edges_m: FloatArray
    z_edges_m: FloatArray
    background: Model
    functions: tuple[tuple[int, int], ...]
    owner: IntArray
    """[y][x][z]: the model's cell that each lies in, counted through [z][y][x]."""

    @classmethod
    def of(cls, model: Model, basis: Basis = "linear", cuts: int = 1) -> Self:
        """Return the grid of a model whose cells are each cut into `cuts` along every axis."""
        for name, edges in zip("xy", model.mesh.edges_m, strict=False):
            if np.ptp(widths := np.diff(edges)) > _EVEN * widths.mean():
                raise InputError(
                    f"The cells are from {widths.min():g} to {widths.max():g} m wide along {name}. "
                    f"The 3-D solver needs evenly spaced {name}_edges_m, and no padding."
                )
        x, y = (np.linspace(e[0], e[-1], cuts * (len(e) - 1) + 1) for e in model.mesh.edges_m[:2])
        own = model.mesh.z_edges_m
        z = np.interp(np.arange(cuts * (len(own) - 1) + 1) / cuts, np.arange(len(own)), own)
        contacts = interfaces_m(background_of(model))
        apart = np.abs(contacts[:, None] - z).min(axis=1) > _EVEN * np.diff(z).min()
        z = np.union1d(z, contacts[apart & (contacts > z[0]) & (contacts < z[-1])])
        at = [
            np.searchsorted(theirs, centres(ours)) - 1
            for theirs, ours in zip(model.mesh.edges_m, (x, y, z), strict=True)
        ]
        number = np.arange(model.resistivity_ohm_m.size).reshape(model.resistivity_ohm_m.shape)
        owner = np.ascontiguousarray(number[np.ix_(*at[::-1])].transpose(1, 2, 0))
        return cls(x, y, z, background_of(model), FUNCTIONS[: 6 if basis == "linear" else 3], owner)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of one source's field: [y][x][function][z]."""
        rows, columns, layers = self.owner.shape
        return rows, columns, len(self.functions), layers

    @property
    def unknowns(self) -> int:
        return self.owner.size * len(self.functions)

    @property
    def widths_m(self) -> tuple[float, float]:
        """The width of a cell along x and along y."""
        return float(np.diff(self.x_edges_m)[0]), float(np.diff(self.y_edges_m)[0])

    @cached_property
    def padded(self) -> tuple[int, int]:
        """The lengths of the transforms along y and x: even, and long enough not to wrap round."""
        rows, columns = (2 * scipy.fft.next_fast_len(count) for count in self.shape[:2])
        return rows, columns

    @cached_property
    def root_volume(self) -> FloatArray:
        """[z]: the square root of a cell's volume."""
        return np.asarray(np.sqrt(np.prod(self.widths_m) * np.diff(self.z_edges_m)))

    @cached_property
    def host(self) -> FloatArray:
        """[z]: the background's conductivity."""
        return conductivity_at(self.background, centres(self.z_edges_m))

    def conductivity(self, parameters: FloatArray) -> FloatArray:
        """Return [y][x][z] for the ln ρ of the model's cells."""
        return np.asarray(np.exp(-parameters)[self.owner])

    def gather(self, values: AnyArray) -> AnyArray:
        """Add up values [y][x][z][...] in each of the model's cells, giving [cell][...]."""
        flat = values.reshape(self.owner.size, -1)
        return np.asarray(self._adding @ flat).reshape(-1, *values.shape[3:])

    @cached_property
    def _adding(self) -> "sparse.csr_array[np.float32]":
        size = self.owner.size
        return sparse.csr_array((np.ones(size, np.float32), (self.owner.ravel(), np.arange(size))))


def interfaces_m(layers: Model) -> FloatArray:
    """Return the depths at which the resistivity changes."""
    return np.cumsum(layers.thickness_m)[np.flatnonzero(np.diff(layers.resistivity_ohm_m[:, 0]))]


def conductivity_at(layers: Model, depth_m: FloatArray) -> FloatArray:
    at = np.searchsorted(np.cumsum(layers.thickness_m), depth_m)
    return np.asarray(1 / layers.resistivity_ohm_m[at, 0])


def background_of(model: Model) -> Model:
    """Return a volume's layered background, or raise an `InputError` if it has none."""
    if model.background is None:
        raise InputError(
            "The integral equation needs background, the layers round the 3-D model. Give it in "
            'the model file as {"thickness_m": [...], "resistivity_ohm_m": [...]}.'
        )
    return model.background
