"""The map between inversion parameters and the six numbers of each anisotropic cell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Numbering:
    """The cell and the quantity of each parameter, where a cell has several parameters."""

    number: IntArray
    """[6][cell]: the parameter index of each of `tensors.NAMES`, or −1 where it is held fixed."""
    penalty: tuple[float, float, float]
    """The weights of (ln ρ₁/ρ₂)², (ln ρ₂/ρ₃)² and (ln ρ₃/ρ₁)², against 1 for roughness."""

    @cached_property
    def _first(self) -> IntArray:
        numbers, first = np.unique(self.number, return_index=True)
        return first[numbers >= 0]

    @property
    def quantity(self) -> IntArray:
        """[parameter]: which of the six it is; the first, if it stands for several."""
        return np.asarray(self._first // self.number.shape[1])

    @property
    def cell(self) -> IntArray:
        """[parameter]: the index of its cell."""
        return np.asarray(self._first % self.number.shape[1])

    @property
    def slots(self) -> IntArray:
        """[parameter]: how many of its cell's six it stands for."""
        return np.bincount(self.number[self.number >= 0])

    def per_cell(self, values: FloatArray) -> FloatArray:
        """Return a value for each parameter as [6][cell], with NaN where there is none."""
        return np.asarray(np.append(values, np.nan)[self.number])

    def penalty_pairs(self) -> tuple[IntArray, FloatArray]:
        """Return [pair][2] of distinct principal resistivities in one cell, and their weights."""
        pairs = np.stack([self.number[:3], self.number[[1, 2, 0]]], axis=-1)
        axis, cell = np.nonzero((pairs >= 0).all(axis=-1) & (pairs[..., 0] != pairs[..., 1]))
        return pairs[axis, cell], np.array(self.penalty)[axis]

    def renumbered(self, new: IntArray) -> "Numbering":
        """Return the numbering in which parameter k becomes new[k]; −1 holds it fixed."""
        return replace(self, number=np.append(new, -1)[self.number])
