"""The solves of some periods, and their fields. On a cluster, each worker holds one of these.

Four periods and their two polarisations share the lanes of a vector, and such groups go over the
threads. Answers are [period][site][field][polarisation], with curl E in place of H.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import MU_0, AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.core.problem import SolverControl
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.buffer_pool import BufferPool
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
from tellurix_engine.physics.finite_volume.receivers import FIELDS, HX, Receivers
from tellurix_engine.physics.finite_volume.staggered import AXES, Staggered, X, Y

GROUP = LANES // 2
TOLERANCE = 2e-4
"""The relative error of a field, at the worst site and in energy."""
_FOR_DERIVATIVES, _FOR_ROWS = 10.0, 50.0
"""Products, and the Jacobian's rows, are solved for to these multiples of the tolerance."""


@dataclass(frozen=True, eq=False)
class _Solved:
    """A model with its field in each group."""

    conductivity: FloatArray
    masses: FloatArray
    operator: Operator
    fields: list[AnyArray]


class Periods:
    """Keeps the fields of the last model solved, and of the last one that was differentiated."""

    def __init__(
        self, grid: Staggered, owner: IntArray, receivers: Receivers, periods_s: FloatArray
    ) -> None:
        """`owner` is the parameter that each cell follows."""
        self._grid, self._receivers, self._count = grid, receivers, len(periods_s)
        self._owner, self._pool = owner, BufferPool()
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
            e, omega, field = self._no_field(), self._omega(number), solved.fields[number]
            self._columns(solved.masses, number).fill_change(e, masses)
            with self._solver(solved.operator) as solver:
                solver.residual[:] = times_i(field, -inner, omega)
                kernels.less_divergence(solver.sources, field, flows)
                return self._solve(solver, solved.operator, number, e, control, _FOR_DERIVATIVES)

        return size * self._by_period(thread_map(solve, range(len(self._groups))))

    def gradient(
        self, conductivity: FloatArray, weights: ComplexArray, control: SolverControl
    ) -> FloatArray:
        """Return the derivative of Re Σ weights × what the sites read, by each conductivity."""
        solved, grid = self._solved(conductivity, control), self._grid
        weights = _by_group(weights)

        def solve(number: int) -> AnyArray:
            by_edge = np.zeros((3, *grid.shape), np.float32)
            e, size = self._adjoint(solved, number, weights[number], control, _FOR_DERIVATIVES)
            twice = np.tile(self._omega(number), 2).astype(np.float32)
            kernels.imaginary_products(by_edge.ravel(), e, solved.fields[number], twice)
            self._columns(solved.masses, number).add_gradient(by_edge, e)
            return np.asarray(size * by_edge)

        return grid.to_cells(
            np.sum(thread_map(solve, range(len(self._groups))), axis=0, dtype=np.float64)
        )

    def derivatives(
        self,
        conductivity: FloatArray,
        sites: IntArray,
        weights: ComplexArray,
        control: SolverControl,
    ) -> AnyArray:
        """Return the derivatives of sums of the fields at a site, by each parameter's conductivity.

        `weights` is [period][sum][field], and `sites` has each sum's site. The answer is
        [period][sum][polarisation][parameter]. Two sums share a solve, in the two polarisations'
        lanes.
        """
        solved, matrices = self._solved(conductivity, control), self._to_parameters
        count, groups = matrices[0].shape[0], range(len(self._groups))
        found = np.empty((len(groups), GROUP, len(sites) + 1, 2, count), np.complex64)
        columns = [self._columns(solved.masses, number) for number in groups]
        partners = [[each.partner(axis) for axis in (X, Y)] for each in columns]

        def solve(piece: tuple[int, int]) -> None:
            number, first = piece
            own = np.zeros((self._count, len(self._receivers.sheet_s), len(FIELDS), 2), complex)
            for lane, site in enumerate(sites[first : first + 2]):
                own[:, site, :, lane] = weights[:, first + lane]
            e, size = self._adjoint(solved, number, _by_group(own)[number], control, _FOR_ROWS)
            sums = zero_vectors(count, 2, pool=self._pool)
            pairs = [(axis, e[axis], solved.fields[number][axis]) for axis in AXES]
            pairs += [(a, columns[number].adjoint(e, a), partners[number][a]) for a in (X, Y)]
            for axis, *fields in pairs:
                by = matrices[axis]
                kernels.gathered_products(sums, by.indptr, by.indices, by.data, *fields)
            # [own or other polarisation][real or imaginary part][lane][parameter]
            parts = np.ascontiguousarray(sums.reshape(count, -1).T).reshape(2, 2, LANES, count)
            for lane, factor in enumerate(size * self._omega(number)):
                for is_other, (real, imag) in enumerate(parts[:, :, lane]):
                    out = found[number, lane // 2, first + lane % 2, (lane % 2) ^ is_other]
                    out.real, out.imag = factor * imag, -factor * real

        thread_map(solve, list(product(groups, range(0, len(sites), 2))))
        return found.reshape(-1, *found.shape[2:])[: self._count, :-1]

    def _adjoint(
        self,
        solved: _Solved,
        number: int,
        weights: ComplexArray,
        control: SolverControl,
        looser: float,
    ) -> tuple[AnyArray, float]:
        """Return the field of sources [site and field][lane], and a factor that it lacks."""
        e, receivers, omega = self._no_field(), self._receivers, self._omega(number)
        if not (size := float(np.abs(weights).max())):
            return e, 0.0
        with self._solver(solved.operator) as solver:
            for array, at, values in (
                (solver.residual, receivers.edges, receivers.matrix.T @ weights),
                (solver.sources, receivers.nodes, receivers.charges.T @ (weights / (1j * omega))),
            ):
                array.reshape(-1, 2 * LANES)[at] = to_vectors(np.asarray(values) / size)
            self._solve(solver, solved.operator, number, e, control, looser)
        return e, size

    def _forward(
        self,
        masses: FloatArray,
        operator: Operator,
        earlier: list[AnyArray] | None,
        control: SolverControl,
        number: int,
    ) -> tuple[AnyArray, ComplexArray]:
        e = self._no_field()
        if earlier:
            e[:] = earlier[number]
        self._columns(masses, number).fill(e, is_inside_too=not earlier)
        with self._solver(operator) as solver:
            return e, self._solve(solver, operator, number, e, control)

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
        looser: float | None = None,
    ) -> ComplexArray:
        """Solve in place, and return [site][field][lane].

        `looser` multiplies an adjoint's tolerance. Without it, the sites' fields must settle too.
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
            return np.zeros(LANES) if looser else _worst_change(change, total)

        tolerance = (control.tolerance or TOLERANCE) * (looser or 1)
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

    def _no_field(self) -> AnyArray:
        return zero_vectors(3, *self._grid.shape, pool=self._pool)

    def _columns(self, masses: FloatArray, number: int) -> Columns:
        return Columns(self._grid, masses, self._omega(number), self._pool)

    @cached_property
    def _to_parameters(self) -> "list[sparse.csr_array[np.float32]]":
        return [self._grid.to_parameters(self._owner, axis) for axis in AXES]

    def _omega(self, number: int) -> FloatArray:
        """Return ωμ for each lane, in the grid's unit of length."""
        return 2 * np.pi * MU_0 * self._grid.unit_m**2 / self._groups[number]

    def _by_period(self, by_group: list[ComplexArray]) -> ComplexArray:
        lanes = np.concatenate(by_group, axis=-1)
        return np.moveaxis(lanes.reshape(*lanes.shape[:2], -1, 2), 2, 0)[: self._count]


def _by_group(weights: ComplexArray) -> ComplexArray:
    """Turn [period][site][field][polarisation] into [group][site and field][lane]."""
    weights = np.pad(weights, ((0, -len(weights) % GROUP), (0, 0), (0, 0), (0, 0)))
    by_group = weights.reshape(len(weights) // GROUP, GROUP, -1, 2)
    return by_group.swapaxes(1, 2).reshape(len(by_group), -1, LANES)


def _worst_change(change: ComplexArray, total: ComplexArray) -> FloatArray:
    """Return by lane the greatest change of any site's E or H, relative to that of its period."""
    shares = []
    for fields in (slice(HX), slice(HX, None)):
        moved, size = (np.sum(np.abs(each[:, fields]) ** 2, axis=1) for each in (change, total))
        both = size.reshape(len(size), -1, 2).mean(axis=2).repeat(2, axis=1)
        shares.append(np.sqrt(moved / (both + 1e-300)))
    return np.asarray(np.max(shares, axis=(0, 1)))
