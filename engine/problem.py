"""The problem seam: all that an inversion or an appraisal may know of the physics.

Parameters are natural logarithms, and data are real numbers. Locks and limits wrap a problem
and are problems themselves.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import sparse

from engine.conventions import AnyArray, BoolArray, FloatArray, IntArray
from engine.data.table import COMPLEX_COMPONENTS, DataTable
from engine.earth.model import RESISTIVITY_RANGE_OHM_M, Model


@dataclass(frozen=True, eq=False)
class Observations:
    """The real numbers to fit, their standard deviations, and what each one is."""

    values: FloatArray
    errors: FloatArray
    labels: Mapping[str, AnyArray]
    """For magnetotellurics: `site`, `period_s`, `component` and `part`."""

    @classmethod
    def of(cls, data: DataTable) -> Self:
        """Return the real numbers of a table."""
        row = data.real_row
        part = np.where(data.real_is_imag, "imag", "real")
        labels = {
            "site": data.site_name[row],
            "period_s": data.period_s[row],
            "component": data.component[row],
            "part": np.where(data.has(*COMPLEX_COMPONENTS)[row], part, ""),
        }
        return cls(data.to_reals(), data.error[row], labels)

    def residuals(self, predicted: FloatArray) -> FloatArray:
        """Return (observed − predicted) / error."""
        return (self.values - predicted) / self.errors

    def rms(self, predicted: FloatArray) -> float:
        """Return the root mean square of the residuals."""
        return float(np.sqrt(np.mean(self.residuals(predicted) ** 2)))


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where each parameter lies, which parameters touch, and how far each may go."""

    axes: tuple[str, ...]
    """The names of the coordinates, such as ("y", "z")."""
    centres_m: FloatArray
    """[parameter][axis]."""
    sizes_m: FloatArray
    """[parameter][axis]."""
    neighbours: IntArray
    """[pair][2]: the parameters whose cells share a face."""
    neighbour_axis: IntArray
    """[pair]: the axis along which the two follow one another."""
    lower: FloatArray
    upper: FloatArray
    stiffness: FloatArray | None = None
    """[pair]: how much more than usual the two should be alike, if any should."""

    @staticmethod
    def of(model: Model) -> "Geometry":
        """Return the geometry of a parameter for each of a model's earth cells."""
        mesh = model.mesh
        cell = np.arange(model.resistivity_ohm_m.size).reshape(mesh.shape)
        along_y = np.column_stack([cell[:, :-1].ravel(), cell[:, 1:].ravel()])
        along_z = np.column_stack([cell[:-1].ravel(), cell[1:].ravel()])

        def pairs(y: FloatArray, z: FloatArray) -> FloatArray:
            return np.stack(np.meshgrid(y, z), axis=-1).reshape(-1, 2)

        lowest, highest = np.log(RESISTIVITY_RANGE_OHM_M)
        return Geometry(
            axes=("y", "z"),
            centres_m=pairs(mesh.y_centres_m, mesh.z_centres_m),
            sizes_m=pairs(np.diff(mesh.y_edges_m), np.diff(mesh.z_edges_m)),
            neighbours=np.concatenate([along_y, along_z]),
            neighbour_axis=np.repeat([0, 1], [len(along_y), len(along_z)]),
            lower=np.full(cell.size, lowest),
            upper=np.full(cell.size, highest),
        ).subset(model.is_earth.ravel())

    def __len__(self) -> int:
        return len(self.centres_m)

    def subset(self, keep: BoolArray) -> "Geometry":
        """Return the geometry of some parameters. They have no neighbours among the rest."""
        pairs = keep[self.neighbours].all(axis=1)
        return Geometry(
            axes=self.axes,
            centres_m=self.centres_m[keep],
            sizes_m=self.sizes_m[keep],
            neighbours=(np.cumsum(keep) - 1)[self.neighbours[pairs]],
            neighbour_axis=self.neighbour_axis[pairs],
            lower=self.lower[keep],
            upper=self.upper[keep],
            stiffness=None if self.stiffness is None else self.stiffness[pairs],
        )

    def without_links(self, cut: BoolArray) -> "Geometry":
        """Return the geometry in which these pairs are no longer neighbours."""
        return replace(
            self,
            neighbours=self.neighbours[~cut],
            neighbour_axis=self.neighbour_axis[~cut],
            stiffness=None if self.stiffness is None else self.stiffness[~cut],
        )

    def clip(self, parameters: FloatArray) -> FloatArray:
        """Return the nearest parameters within the limits."""
        return np.clip(parameters, self.lower, self.upper)


class Jacobian(Protocol):
    """∂(predicted) / ∂(parameters), not weighted. It costs nothing until it is used."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def matvec(self, step: FloatArray) -> FloatArray:
        """Return J · step."""

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        """Return Jᵀ · weights."""

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        """Return the whole matrix as a new array, in single or double precision."""

    def squares(self, weights: FloatArray) -> FloatArray:
        """Return Σᵢ (weightᵢ Jᵢⱼ)² for each parameter j, without ever holding the whole matrix."""


@dataclass(frozen=True, eq=False)
class DenseJacobian:
    """A Jacobian that is small enough to be made whole at once."""

    matrix: FloatArray

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    def matvec(self, step: FloatArray) -> FloatArray:
        return self.matrix @ step

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        return weights @ self.matrix

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        return np.array(self.matrix, dtype=dtype, order="C")

    def squares(self, weights: FloatArray) -> FloatArray:
        return np.asarray(weights**2 @ self.matrix**2)


@dataclass(frozen=True, eq=False)
class MixedRows:
    """(diag(scale) + U V) J, for a thin dense U and a flat sparse V."""

    whole: Jacobian
    scale: FloatArray
    mixing: "tuple[FloatArray, sparse.csr_array[np.float64]] | None" = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape

    def matvec(self, step: FloatArray) -> FloatArray:
        change = self.whole.matvec(step)
        return self.scale * change + (
            self.mixing[0] @ (self.mixing[1] @ change) if self.mixing else 0
        )

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        mixed = self.mixing[1].T @ (weights @ self.mixing[0]) if self.mixing else 0
        return self.whole.rmatvec(self.scale * weights + mixed)

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        matrix = self.whole.dense(dtype)
        if not self.mixing:
            return np.asarray(np.multiply(matrix, self.scale[:, None].astype(dtype), out=matrix))
        thin, flat = (part.astype(matrix.dtype) for part in self.mixing)
        gathered = flat @ matrix
        for rows in np.array_split(np.arange(len(matrix)), 1 + len(matrix) // 500):
            matrix[rows] = (
                self.scale[rows, None].astype(dtype) * matrix[rows] + thin[rows] @ gathered
            )
        return matrix

    def squares(self, weights: FloatArray) -> FloatArray:
        """U V is left out, so this is only fit to weigh or to precondition."""
        return self.whole.squares(self.scale * weights)


@dataclass(frozen=True, eq=False)
class Linearization:
    """A model's true response, and the derivatives there."""

    predicted: FloatArray
    jacobian: Jacobian


class Problem(Protocol):
    """A forward solver with the data that it should explain."""

    @property
    def observations(self) -> Observations: ...

    @property
    def geometry(self) -> Geometry: ...

    def predict(self, parameters: FloatArray) -> FloatArray:
        """Return the true response."""

    def linearize(self, parameters: FloatArray) -> Linearization:
        """Return the true response and its Jacobian, for about the cost of `predict`."""

    def model(self, parameters: FloatArray) -> Model:
        """Return the earth that these parameters describe."""

    def lay_out(self, values: FloatArray) -> FloatArray:
        """Arrange a value for each parameter like the model's cells; NaN where there is none."""


class Limited:
    """A problem whose parameters must stay within limits, which its geometry carries."""

    def __init__(self, problem: Problem, lower: ArrayLike, upper: ArrayLike) -> None:
        inner = problem.geometry
        self.geometry = replace(
            inner,
            lower=np.clip(np.asarray(lower), inner.lower, inner.upper),
            upper=np.clip(np.asarray(upper), inner.lower, inner.upper),
        )
        self.observations = problem.observations
        self.predict = problem.predict
        self.linearize = problem.linearize
        self.model = problem.model
        self.lay_out = problem.lay_out


class Locked:
    """A problem with some parameters held at given values. Its parameters are the others."""

    def __init__(self, problem: Problem, locked: BoolArray, values: FloatArray) -> None:
        self._problem = problem
        self._values = values.copy()
        self.free = ~locked
        self.observations = problem.observations
        self.geometry = problem.geometry.subset(self.free)

    def expand(self, parameters: FloatArray) -> FloatArray:
        """Return the parameters of the wrapped problem."""
        whole = self._values.copy()
        whole[self.free] = parameters
        return whole

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self._problem.predict(self.expand(parameters))

    def linearize(self, parameters: FloatArray) -> Linearization:
        whole = self._problem.linearize(self.expand(parameters))
        if self.free.all():
            return whole
        return Linearization(whole.predicted, _Columns(whole.jacobian, self.free))

    def model(self, parameters: FloatArray) -> Model:
        return self._problem.model(self.expand(parameters))

    def lay_out(self, values: FloatArray) -> FloatArray:
        whole = np.full(len(self.free), np.nan)
        whole[self.free] = values
        return self._problem.lay_out(whole)


@dataclass(frozen=True, eq=False)
class _Columns:
    """Some columns of a Jacobian."""

    whole: Jacobian
    keep: BoolArray

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape[0], int(self.keep.sum())

    def matvec(self, step: FloatArray) -> FloatArray:
        padded = np.zeros(len(self.keep))
        padded[self.keep] = step
        return self.whole.matvec(padded)

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        return self.whole.rmatvec(weights)[self.keep]

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        return self.whole.dense(dtype).compress(self.keep, axis=1)

    def squares(self, weights: FloatArray) -> FloatArray:
        return self.whole.squares(weights)[self.keep]
