"""The sparse solver as the physics sees it: factor four matrices at once, then solve often."""

from dataclasses import dataclass

import numpy as np

from engine.conventions import BoolArray, ComplexArray, FloatArray
from engine.linalg import multifrontal
from engine.linalg.dissection import Fronts
from engine.linalg.lanes import empty_lanes, to_lanes


@dataclass(frozen=True, eq=False)
class Factor:
    """L D Lᵀ of four matrices, one in each lane. Unknowns outside the pattern are left alone."""

    fronts: Fronts
    values: FloatArray

    def solve(self, x: FloatArray) -> None:
        """Overwrite the lane array x[unknown] with A⁻¹ x."""
        multifrontal.solve(self.fronts, self.values, x)

    def solve_block(self, x: FloatArray, touched: BoolArray) -> None:
        """Do the same for x[unknown][BLOCK], zero wherever `touched` (used up) is false."""
        multifrontal.solve_block(self.fronts, self.values, x, touched)


class Pencil:
    """The matrices s₀ T₀ + s₁ T₁ + s₂ T₂: three real symmetric terms and any complex scales."""

    def __init__(self, fronts: Fronts, terms: FloatArray) -> None:
        """`terms` is [entry][3], for the entries that `analyse` was given."""
        self.fronts = fronts
        self._terms = terms.take(fronts.entry, axis=0)

    def factor(self, scales: ComplexArray, extra: FloatArray | None = None) -> Factor:
        """Factor the four matrices given by scales[lane][3], plus the lane array extra[entry]."""
        fronts = self.fronts
        values = empty_lanes(int(fronts.panel_start[-1]))
        updates = empty_lanes(fronts.update_size)
        largest_panel = empty_lanes(int(np.diff(fronts.panel_start).max()))
        extra = empty_lanes(0) if extra is None else extra
        multifrontal.factorize(
            fronts, self._terms, to_lanes(scales), values, updates, largest_panel, extra
        )
        return Factor(fronts, values)
