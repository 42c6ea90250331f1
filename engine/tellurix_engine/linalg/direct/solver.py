"""The interface of the sparse solver: factor four matrices at once, then solve many times."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.linalg.buffer_pool import BufferPool
from tellurix_engine.linalg.direct import multifrontal
from tellurix_engine.linalg.direct.dissection import Fronts
from tellurix_engine.linalg.simd.lanes import LANES, empty_lanes, to_lanes

# glibc returns freed memory to the system unless it has seen a block this large come and go. Each
# solve would then fault its work arrays in afresh, which takes up to a tenth of its time.
np.empty(32_000_000, np.uint8)


@dataclass(frozen=True, eq=False)
class Factor:
    """L D Lᵀ of four matrices, one in each lane. Unknowns outside the pattern are left alone."""

    fronts: Fronts
    values: FloatArray

    def solve(self, x: FloatArray) -> None:
        """Overwrite the lane array x[unknown] with A⁻¹ x."""
        multifrontal.solve(self.fronts, self.values, x)

    def finish(self, x: FloatArray, some: IntArray | None = None) -> None:
        """Finish the solve of `Pencil.begin`: everywhere, or in `some` from `needed_fronts`."""
        some = np.arange(len(self.fronts.pivots)) if some is None else some
        multifrontal.substitute(self.fronts, self.values, x, some)

    def solve_blocks(self, x: FloatArray, touched: BoolArray) -> None:
        """Overwrite x[unknown][rhs] with A⁻¹ x, for a multiple of BLOCK right-hand sides.

        A block must be zero wherever touched[block][unknown] is false. `touched` is overwritten.
        """
        multifrontal.solve_blocks(self.fronts, self.values, x, touched)


class Pencil:
    """The matrices s₀ T₀ + s₁ T₁ + s₂ T₂: three real symmetric terms and any complex scales."""

    def __init__(
        self, fronts: Fronts, terms: FloatArray, buffers: BufferPool | None = None
    ) -> None:
        """`terms` is [entry][3], for the entries that `analyse` was given."""
        self.fronts, self._buffers = fronts, buffers
        self._terms = terms.take(fronts.entry, axis=0)
        self._largest_panel = int(np.diff(fronts.panel_start).max())

    def factor(
        self, scales: ComplexArray, extra: FloatArray | None = None, x: FloatArray | None = None
    ) -> Factor:
        """Factor the four matrices given by scales[lane][3], plus the lane array extra[entry].

        A lane array `x` is solved for on the way, which is quicker than afterwards.
        """
        factor = self.begin(scales, extra, x)
        if x is not None:
            factor.finish(x)
        return factor

    def begin(self, scales: ComplexArray, extra: FloatArray | None, x: FloatArray | None) -> Factor:
        """Do as `factor` does, but leave the solve for `Factor.finish`."""
        return Factor(self.fronts, self._factor(self.fronts, scales, extra, x))

    def solve_at(
        self,
        kept: tuple[IntArray, IntArray],
        scales: ComplexArray,
        extra: FloatArray,
        x: FloatArray,
    ) -> None:
        """Solve in place at the unknowns given to `needed_fronts`; the rest of x is undefined."""
        some, panel_start = kept
        fronts = self.fronts._replace(panel_start=panel_start)
        multifrontal.substitute(fronts, self._factor(fronts, scales, extra, x), x, some)

    def _factor(
        self, fronts: Fronts, scales: ComplexArray, extra: FloatArray | None, x: FloatArray | None
    ) -> FloatArray:
        buffers, sizes = self._buffers or BufferPool(), (fronts.update_size, self._largest_panel)
        values, *work = (buffers.empty(n, 2, LANES) for n in (int(fronts.panel_start[-1]), *sizes))
        given = (empty_lanes(0) if array is None else array for array in (extra, x))
        multifrontal.factorize(fronts, self._terms, to_lanes(scales), values, *work, *given)
        return values
