"""Linear operators for the iterative methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray

Product = Callable[[FloatArray], FloatArray]


class Operator(ABC):
    """A matrix A. The methods have the names of SciPy's `LinearOperator`."""

    shape: tuple[int, int]

    @abstractmethod
    def matvec(self, step: FloatArray, /) -> FloatArray:
        """Return A · step."""

    @abstractmethod
    def rmatvec(self, weights: FloatArray, /) -> FloatArray:
        """Return Aᵀ · weights."""

    def matmat(self, steps: FloatArray, /) -> FloatArray:
        return np.column_stack([self.matvec(step) for step in steps.T])

    def rmatmat(self, weights: FloatArray, /) -> FloatArray:
        return np.column_stack([self.rmatvec(column) for column in weights.T])

    def fused_products(self, step: FloatArray, shift: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return w = A · step − shift, and Aᵀ w."""
        there = self.matvec(step) - shift
        return there, self.rmatvec(there)


class Products(Operator):
    """An operator defined by its forward and adjoint functions."""

    def __init__(self, shape: tuple[int, int], forward: Product, adjoint: Product) -> None:
        self.shape, self._forward, self._adjoint = shape, forward, adjoint

    def matvec(self, step: FloatArray, /) -> FloatArray:
        return self._forward(step)

    def rmatvec(self, weights: FloatArray, /) -> FloatArray:
        return self._adjoint(weights)


class ColumnSubset(Operator):
    """The columns of an operator that a mask keeps."""

    def __init__(self, whole: Operator, keep: BoolArray) -> None:
        self.shape, self._whole, self._keep = (whole.shape[0], int(keep.sum())), whole, keep

    def _padded(self, step: FloatArray) -> FloatArray:
        padded = np.zeros(len(self._keep))
        padded[self._keep] = step
        return padded

    def matvec(self, step: FloatArray, /) -> FloatArray:
        return self._whole.matvec(self._padded(step))

    def rmatvec(self, weights: FloatArray, /) -> FloatArray:
        return self._whole.rmatvec(weights)[self._keep]

    def fused_products(self, step: FloatArray, shift: FloatArray) -> tuple[FloatArray, FloatArray]:
        there, back = self._whole.fused_products(self._padded(step), shift)
        return there, back[self._keep]
