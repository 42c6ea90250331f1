"""Solves (curl curl + iωμ M) e = b for eight systems at once, in single precision.

The iteration is conjugate gradients without conjugation, since the matrix is complex symmetric.
Its preconditioner is five scalar V-cycles: one for the potential that removes the charges, one for
each component of the currents, and one for the charges that those leave.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray
from tellurix_engine.linalg.lattice.hierarchy import Cycle, Hierarchy
from tellurix_engine.linalg.simd.singles import LANES, multiplier, summed_products, zero_vectors
from tellurix_engine.physics.finite_volume import kernels
from tellurix_engine.physics.finite_volume.staggered import AXES, Staggered

MAX_ITERATIONS = 400
_FAR_BELOW, _ROUNDING = 0.03, 2e-6
"""A lane also stops at this share of the tolerance, or at the error that rounding leaves.

Beyond that the iteration diverges, since its charges and its residual no longer agree."""
_FASTEST = 0.1
"""The least share of the error's energy that a step is assumed to leave."""
_NO_MASS = np.zeros((0, 2 * LANES), np.float32)

Watch = Callable[[AnyArray, ComplexArray], FloatArray]
"""Is told each direction and its step, and returns by lane the relative change that matters."""


class NotConverged(Exception):
    """Holds the first lane that failed."""


@dataclass(frozen=True, eq=False)
class Operator:
    """The matrices of one model, for any period."""

    grid: Staggered
    masses: AnyArray
    flows: AnyArray
    charges: Hierarchy
    currents: list[Hierarchy]

    @staticmethod
    def of(grid: Staggered, masses: FloatArray) -> "Operator":
        inner = masses * grid.is_inner
        currents = [grid.laplacians[axis].with_masses(inner[axis]) for axis in AXES]
        charges = grid.direct_current(inner)
        return Operator(grid, inner.astype(np.float32), grid.flows(inner), charges, currents)


class Solver:
    """The work arrays of one thread. The caller puts b in `residual` and Gᵀ b / iω in `sources`."""

    def __init__(self, like: Operator) -> None:
        shape = like.grid.shape
        self.residual, self._p, self._z = (zero_vectors(3, *shape) for _ in range(3))
        self.sources, self._charges, self._side, self._potential = zero_vectors(4, *shape)
        self._cycles = [Cycle(hierarchy) for hierarchy in (*like.currents, like.charges)]
        self._sums, self._more = zero_vectors(2, shape[0], 2)
        self._power = zero_vectors(shape[0])

    def solve(
        self,
        operator: Operator,
        omega: FloatArray,
        e: AnyArray,
        tolerance: float,
        watch: Watch,
    ) -> None:
        """Improve e, whose boundary values stay, until its error is within the tolerance.

        The error's energy is compared with the heat that e makes. Finding it takes a whole
        preconditioning, so a step is assumed to cut it as the step before did. A lane stops when it
        is done, so its answer does not depend on the others.
        """
        grid, shift, nothing = operator.grid, multiplier(1j * omega), np.zeros(LANES, np.complex128)

        def advance(direction: AnyArray, on_field: ComplexArray, on_residual: ComplexArray) -> None:
            factors = np.vstack([multiplier(on_field), multiplier(on_residual), shift])
            kernels.advance(
                *(e, self.residual, self._charges, direction, self.sources),
                *(operator.masses, operator.flows, grid.metric, factors, self._power),
            )

        advance(e, nothing, nothing + 1)
        is_open, last, before = np.ones(LANES, np.bool_), nothing, np.zeros(LANES)
        for _ in range(MAX_ITERATIONS):
            product, energy = self._precondition(operator, omega, shift)
            if not np.isfinite(energy + (heat := self._heat(omega))).all():
                break
            is_open &= energy > max(_FAR_BELOW * tolerance, _ROUNDING) ** 2 * heat
            factors = np.vstack([multiplier(_ratio(product, last, is_open)), shift])
            kernels.redirect(
                self._p, self._z, self._potential, operator.masses, grid.metric, factors, self._sums
            )
            step, last = _ratio(product, summed_products(self._sums)[0], is_open), product
            advance(self._p, step, step)
            change = watch(self._p, step)
            rate = np.divide(energy, before, out=np.ones(LANES), where=before > energy)
            left, before = energy * rate.clip(_FASTEST), energy
            is_open &= (left > tolerance**2 * self._heat(omega)) | (change > tolerance)
            if not is_open.any():
                return
        raise NotConverged(int(np.argmax(is_open * np.nan_to_num(energy + heat, nan=np.inf))))

    def _heat(self, omega: FloatArray) -> FloatArray:
        return np.asarray(omega * self._power.reshape(-1, LANES).sum(axis=0, dtype=np.float64))

    def _precondition(
        self, operator: Operator, omega: FloatArray, shift: AnyArray
    ) -> tuple[ComplexArray, FloatArray]:
        """Leave P r as z + G potential. Return rᵀ P r, and the size of rᴴ P r."""
        r, z, side, potential = self.residual, self._z, self._side, self._potential
        self._cycles[-1](operator.charges, potential, self._charges, _NO_MASS)
        for axis in AXES:
            kernels.less_currents(side, r, potential, operator.flows, axis, shift)
            self._cycles[axis](operator.currents[axis], z[axis], side, shift)
        kernels.add_gradient(
            z, side, potential, r, self._charges, operator.flows, operator.grid.metric, self._sums
        )
        self._cycles[-1](operator.charges, potential, side, _NO_MASS)
        kernels.products(potential, self._charges, self._more)
        plain, conjugated = (
            of_edges + 1j * omega * of_nodes
            for of_edges, of_nodes in zip(
                summed_products(self._sums), summed_products(self._more), strict=True
            )
        )
        return plain, np.abs(conjugated)


def _ratio(above: ComplexArray, below: ComplexArray, is_open: AnyArray) -> ComplexArray:
    return np.divide(above, below, out=np.zeros_like(above), where=is_open & (below != 0))
