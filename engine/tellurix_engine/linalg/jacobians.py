"""The Jacobian interface, with dense and sparse implementations and wrappers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray, IntArray
from tellurix_engine.linalg.dense.single_precision import keep_columns

_ROWS_AT_ONCE = 64
_PROBES = 24
_Sparse: TypeAlias = "sparse.csr_array[np.float64]"
Blocks = Iterator[tuple[IntArray, AnyArray]]
"""The numbers of some rows, and those rows in single precision. Each row comes once."""


class Jacobian(Protocol):
    """∂(predicted) / ∂(parameters), not weighted by errors. It is computed only when used."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def has_rows(self) -> bool:
        """Whether `dense` is far cheaper than a product for each row."""

    def matvec(self, step: FloatArray) -> FloatArray:
        """Return J · step."""

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        """Return Jᵀ · weights."""

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        """Return the whole matrix as a new array, in single or double precision."""

    def squares(self, weights: FloatArray) -> FloatArray:
        """Return Σᵢ (weightᵢ Jᵢⱼ)² for each parameter j, without ever holding the whole matrix."""


class ProductJacobian(ABC):
    """The base of a Jacobian that a solver knows only by its two products."""

    shape: tuple[int, int]
    has_rows = False

    @abstractmethod
    def matvec(self, step: FloatArray) -> FloatArray: ...

    @abstractmethod
    def rmatvec(self, weights: FloatArray) -> FloatArray: ...

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        """Join the blocks, or else take one product for each row, which suits only a few rows."""
        count, matrix = self.shape[0], np.empty(self.shape, dtype)
        one_by_one = ((i, self.rmatvec(np.eye(1, count, i)[0])) for i in range(count))
        for rows, block in self.blocks() or one_by_one:
            matrix[rows] = block
        return matrix

    def blocks(self) -> Blocks | None:
        """Return the rows in blocks, if a block is far cheaper than a product for each row."""
        return None

    def squares(self, weights: FloatArray) -> FloatArray:
        """Estimate the sums as the mean of (Jᵀ (weights × random signs))², to about 30%."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, len(weights)))
        return np.asarray(sum(self.rmatvec(weights * some) ** 2 for some in signs) / _PROBES)


@dataclass(frozen=True, eq=False)
class DenseJacobian:
    """A Jacobian stored as a dense matrix."""

    matrix: FloatArray
    has_rows = True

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
class SparseJacobian:
    """A Jacobian stored as a sparse matrix."""

    matrix: "sparse.csr_array[np.float64]"
    has_rows = True

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    def matvec(self, step: FloatArray) -> FloatArray:
        return np.asarray(self.matrix @ step)

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        return np.asarray(self.matrix.T @ weights)

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        return np.asarray(self.matrix.astype(dtype).toarray())

    def squares(self, weights: FloatArray) -> FloatArray:
        return np.asarray(self.matrix.power(2).T @ weights**2)


@dataclass(frozen=True, eq=False)
class MixedRows:
    """(diag(scale) + U V) J, where `mixing` is a tall U and a wide sparse V."""

    whole: Jacobian
    scale: FloatArray
    mixing: "tuple[FloatArray | _Sparse, _Sparse] | None" = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape

    @property
    def has_rows(self) -> bool:
        return self.whole.has_rows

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
        matrix *= self.scale[:, None].astype(dtype)
        for first in range(0, len(matrix), _ROWS_AT_ONCE):
            matrix[first : first + _ROWS_AT_ONCE] += thin[first : first + _ROWS_AT_ONCE] @ gathered
        return matrix

    def squares(self, weights: FloatArray) -> FloatArray:
        """Approximate the sums by ignoring U V, which is enough for weights and preconditioners."""
        return self.whole.squares(self.scale * weights)


@dataclass(frozen=True, eq=False)
class Columns:
    """Some columns of a Jacobian."""

    whole: Jacobian
    keep: BoolArray

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape[0], int(self.keep.sum())

    @property
    def has_rows(self) -> bool:
        return self.whole.has_rows

    def matvec(self, step: FloatArray) -> FloatArray:
        padded = np.zeros(len(self.keep))
        padded[self.keep] = step
        return self.whole.matvec(padded)

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        return self.whole.rmatvec(weights)[self.keep]

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        return keep_columns(
            np.ascontiguousarray(self.whole.dense(dtype)), np.flatnonzero(self.keep)
        )

    def squares(self, weights: FloatArray) -> FloatArray:
        return self.whole.squares(weights)[self.keep]


def row_blocks(jacobian: Jacobian) -> Blocks | None:
    """Return the blocks of a Jacobian that has them, through its wrappers. They come on demand."""
    if isinstance(jacobian, ProductJacobian):
        return jacobian.blocks()
    if not isinstance(jacobian, MixedRows | Columns) or not (inner := row_blocks(jacobian.whole)):
        return None
    if isinstance(jacobian, MixedRows):
        return _mixed(jacobian, inner)
    return ((rows, keep_columns(block, np.flatnonzero(jacobian.keep))) for rows, block in inner)


def has_blocks(jacobian: Jacobian) -> bool:
    return row_blocks(jacobian) is not None


def _mixed(jacobian: MixedRows, inner: Blocks) -> Blocks:
    """Mix each block. A row of V that reaches beyond a block takes one product of its own."""
    across: dict[int, FloatArray] = {}
    for rows, block in inner:
        mixed = block * jacobian.scale[rows, None].astype(np.float32)
        if jacobian.mixing:
            thin, flat = sparse.csr_array(jacobian.mixing[0])[rows], jacobian.mixing[1]
            flat = flat[used := np.unique(thin.indices)]
            gathered = flat[:, rows].astype(np.float32) @ block
            for at in np.flatnonzero(np.diff(flat[:, rows].indptr) < np.diff(flat.indptr)):
                if used[at] not in across:
                    across[used[at]] = jacobian.whole.rmatvec(flat[[at]].toarray()[0])
                gathered[at] = across[used[at]]
            mixed += thin[:, used].astype(np.float32) @ gathered
        yield rows, mixed
