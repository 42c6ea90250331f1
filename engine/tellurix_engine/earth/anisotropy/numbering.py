"""Which parameter stands for which of the six numbers of each anisotropic cell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Numbering:
    """What the parameters are, where a cell has several."""

    number: IntArray
    """[6][cell]: the parameter that is each of `tensors.NAMES` there, or −1 where that is held."""
    tension: tuple[float, float, float]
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
        """[parameter]."""
        return np.asarray(self._first % self.number.shape[1])

    @property
    def slots(self) -> IntArray:
        """[parameter]: how many of its cell's six it stands for."""
        return np.bincount(self.number[self.number >= 0])

    def per_cell(self, values: FloatArray) -> FloatArray:
        """Return a value for each parameter as [6][cell], with NaN where there is none."""
        return np.asarray(np.append(values, np.nan)[self.number])

    def couples(self) -> tuple[IntArray, FloatArray]:
        """Return [pair][2], the principal resistivities that may differ in a cell, and weights."""
        pairs = np.stack([self.number[:3], self.number[[1, 2, 0]]], axis=-1)
        axis, cell = np.nonzero((pairs >= 0).all(axis=-1) & (pairs[..., 0] != pairs[..., 1]))
        return pairs[axis, cell], np.array(self.tension)[axis]

    def renumbered(self, new: IntArray) -> "Numbering":
        """Return the same cells where each parameter has a new number, or −1."""
        return replace(self, number=np.append(new, -1)[self.number])
