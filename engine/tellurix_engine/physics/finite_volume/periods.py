"""The solves of some periods, and their fields. On a cluster, each worker holds one of these.

Four periods and their two polarisations share the lanes of a vector, and such groups go over the
threads. Answers are [period][site][field][polarisation], with curl E in place of H.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from tellurix_engine.conventions import MU_0, AnyArray, ComplexArray, FloatArray
from tellurix_engine.core.problem import SolverControl
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.simd.denormals import denormals_as_zero
from tellurix_engine.linalg.simd.singles import (
    LANES,
    from_vectors,
    times_i,
    to_vectors,
    zero_vectors,
)
from tellurix_engine.linalg.threads import thread_map
from tellurix_engine.physics.finite_volume import kernels
from tellurix_engine.physics.finite_volume.boundary import Columns
from tellurix_engine.physics.finite_volume.krylov import (
    MAX_ITERATIONS,
    NotConverged,
    Operator,
    Solver,
)
from tellurix_engine.physics.finite_volume.receivers import HX, Receivers
from tellurix_engine.physics.finite_volume.staggered import Staggered

GROUP = LANES // 2
TOLERANCE = 2e-4
"""The relative error of a field, at the worst site and in energy."""
_FOR_DERIVATIVES = 10.0
"""Derivatives are solved for to this multiple of the tolerance."""


@dataclass(frozen=True, eq=False)
class _Solved:
    """A model with its field in each group."""

    conductivity: FloatArray
    masses: FloatArray
    operator: Operator
    fields: list[AnyArray]


class Periods:
    """Keeps the fields of the last model solved, and of the last one that was differentiated."""

    def __init__(self, grid: Staggered, receivers: Receivers, periods_s: FloatArray) -> None:
        self._grid, self._receivers, self._count = grid, receivers, len(periods_s)
        # A group that is not full repeats its last period.
        self._groups = [
            np.pad(some, (0, GROUP - len(some)), "edge").repeat(2)
            for some in np.split(periods_s, range(GROUP, len(periods_s), GROUP))
        ]
        self._idle: list[Solver] = []
        self._last: _Solved | None = None
        self._differentiated: _Solved | None = None

    def __getstate__(self) -> dict[str, object]:
        """Leave out the fields, which are quicker to compute again than to send."""
        return vars(self) | {"_idle": [], "_last": None, "_differentiated": None}

    def fields(self, conductivity: FloatArray, control: SolverControl) -> ComplexArray:
        """Solve for a model, and return what the sites read."""
        masses = self._grid.masses(conductivity)
        operator = Operator.of(self._grid, masses)
        earlier = self._last.fields if self._last and control.warm_start else None

        solve = partial(self._forward, masses, operator, earlier, control)
        fields, read = zip(*thread_map(solve, range(len(self._groups))), strict=True)
        self._last = _Solved(conductivity, masses, operator, list(fields))
        return self._by_period(list(read))

    def readings(self, conductivity: FloatArray, control: SolverControl) -> ComplexArray:
        """Do the same for one group at a time, and keep no field."""
        masses = self._grid.masses(conductivity)
        solve = partial(self._forward, masses, Operator.of(self._grid, masses), None, control)
        return self._by_period([solve(number)[1] for number in range(len(self._groups))])

    def changes(
        self, conductivity: FloatArray, change: FloatArray, control: SolverControl
    ) -> ComplexArray:
        """Return the derivative of what the sites read, along a change of the conductivity."""
        solved, grid = self._solved(conductivity, control), self._grid
        size = float(np.abs(change / conductivity).max()) or 1.0
        masses = grid.masses(change / size)
        inner = masses * grid.is_inner
        flows = grid.flows(inner)

        def solve(number: int) -> ComplexArray:
            e, omega, field = (
                zero_vectors(3, *grid.shape),
                self._omega(number),
                solved.fields[number],
            )
            Columns(grid, solved.masses, omega).fill_change(e, masses)
            with self._solver(solved.operator) as solver:
                solver.residual[:] = times_i(field, -inner, omega)
                kernels.less_divergence(solver.sources, field, flows)
                return self._solve(solver, solved.operator, number, e, control)

        return size * self._by_period(thread_map(solve, range(len(self._groups))))

    def gradient(
        self, conductivity: FloatArray, weights: ComplexArray, control: SolverControl
    ) -> FloatArray:
        """Return the derivative of Re Σ weights × what the sites read, by each conductivity."""
        solved, grid, receivers = self._solved(conductivity, control), self._grid, self._receivers
        weights = np.pad(weights, ((0, -len(weights) % GROUP), (0, 0), (0, 0), (0, 0)))

        def solve(number: int) -> AnyArray:
            own = np.moveaxis(weights[GROUP * number : GROUP * (number + 1)], 0, 2).reshape(
                -1, LANES
            )
            omega, by_edge = self._omega(number), np.zeros((3, *grid.shape), np.float32)
            if not (size := float(np.abs(own).max())):
                return by_edge
            e = zero_vectors(3, *grid.shape)
            with self._solver(solved.operator) as solver:
                for array, at, values in (
                    (solver.residual, receivers.edges, np.asarray(receivers.matrix.T @ own)),
                    (
                        solver.sources,
                        receivers.nodes,
                        np.asarray(receivers.charges.T @ own) / (1j * omega),
                    ),
                ):
                    array.reshape(-1, 2 * LANES)[at] = to_vectors(values / size)
                self._solve(solver, solved.operator, number, e, control)
            twice = np.tile(omega, 2).astype(np.float32)
            kernels.imaginary_products(by_edge.ravel(), e, solved.fields[number], twice)
            Columns(grid, solved.masses, omega).add_gradient(by_edge, e)
            return np.asarray(size * by_edge)

        return grid.to_cells(
            np.sum(thread_map(solve, range(len(self._groups))), axis=0, dtype=np.float64)
        )

    def _forward(
        self,
        masses: FloatArray,
        operator: Operator,
        earlier: list[AnyArray] | None,
        control: SolverControl,
        number: int,
    ) -> tuple[AnyArray, ComplexArray]:
        e = zero_vectors(3, *self._grid.shape)
        if earlier:
            e[:] = earlier[number]
        Columns(self._grid, masses, self._omega(number)).fill(e, is_inside_too=not earlier)
        with self._solver(operator) as solver:
            return e, self._solve(solver, operator, number, e, control, is_forward=True)

    def _solved(self, conductivity: FloatArray, control: SolverControl) -> _Solved:
        for solved in (self._differentiated, self._last):
            if solved and np.array_equal(solved.conductivity, conductivity):
                break
        else:
            self.fields(conductivity, control)
            solved = self._last
        assert solved
        self._differentiated = solved
        return solved

    def _solve(
        self,
        solver: Solver,
        operator: Operator,
        number: int,
        e: AnyArray,
        control: SolverControl,
        is_forward: bool = False,
    ) -> ComplexArray:
        """Solve in place, and return [site][field][lane].

        What the sites read is summed in double precision: H is a small difference of E.
        """

        def read(field: AnyArray) -> ComplexArray:
            at_sites = field.reshape(-1, 2 * LANES)[self._receivers.edges]
            return self._receivers.read(from_vectors(at_sites))

        total = read(e)

        def watch(direction: AnyArray, step: ComplexArray) -> FloatArray:
            if control.check_cancelled:
                control.check_cancelled()
            total[:] += (change := step * read(direction))
            return _worst_change(change, total) if is_forward else np.zeros(LANES)

        tolerance = (control.tolerance or TOLERANCE) * (1 if is_forward else _FOR_DERIVATIVES)
        try:
            with denormals_as_zero():  # Deep down, a short period's field is that small.
                solver.solve(operator, self._omega(number), e, tolerance, watch)
        except NotConverged as failure:
            raise InputError(
                f"The 3-D solver did not converge at {self._groups[number][failure.args[0]]:g} s "
                f"in {MAX_ITERATIONS} iterations. Look for neighbouring cells whose widths or "
                "resistivities differ by many decades, and make them more alike."
            ) from None
        return total

    @contextmanager
    def _solver(self, like: Operator) -> Iterator[Solver]:
        """Lend work arrays with no sources in them. After a failure they are not used again."""
        try:
            solver = self._idle.pop()
        except IndexError:
            solver = Solver(like)
        solver.residual.fill(0)
        solver.sources.fill(0)
        yield solver
        self._idle.append(solver)

    def _omega(self, number: int) -> FloatArray:
        """Return ωμ for each lane, in the grid's unit of length."""
        return 2 * np.pi * MU_0 * self._grid.unit_m**2 / self._groups[number]

    def _by_period(self, by_group: list[ComplexArray]) -> ComplexArray:
        lanes = np.concatenate(by_group, axis=-1)
        return np.moveaxis(lanes.reshape(*lanes.shape[:2], -1, 2), 2, 0)[: self._count]


def _worst_change(change: ComplexArray, total: ComplexArray) -> FloatArray:
    """Return by lane the greatest change of any site's E or H, relative to that of its period."""
    shares = []
    for fields in (slice(HX), slice(HX, None)):
        moved, size = (np.sum(np.abs(each[:, fields]) ** 2, axis=1) for each in (change, total))
        both = size.reshape(len(size), -1, 2).mean(axis=2).repeat(2, axis=1)
        shares.append(np.sqrt(moved / (both + 1e-300)))
    return np.asarray(np.max(shares, axis=(0, 1)))
