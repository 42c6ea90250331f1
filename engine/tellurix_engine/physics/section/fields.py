"""One mode solved for one model: its channels, and their derivatives by reciprocity.

Periods go in groups of four, one in each lane of the solver, and threads go over the groups.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.linalg.buffer_pool import BufferPool
from tellurix_engine.linalg.direct import multiple_rhs
from tellurix_engine.linalg.direct.solver import Factor, Pencil
from tellurix_engine.linalg.simd.lanes import LANES, empty_lanes, from_lanes, to_lanes
from tellurix_engine.linalg.simd.rhs_vectors import RHS_COUNT, empty_rhs
from tellurix_engine.linalg.threads import thread_map
from tellurix_engine.physics.section import kernels, reciprocity, thick
from tellurix_engine.physics.section.modes import Mode


@dataclass(frozen=True, eq=False)
class _Group:
    """What the derivatives of four periods need."""

    periods: slice
    factor: Factor
    sources: FloatArray
    """Lanes [z][y][corner]: (∂A / ∂ ln ρ) u."""
    flux_change: ComplexArray
    """[lane][site][cell]: ∂(flux) / ∂ ln ρ at fixed u, for the cells under each site."""


class _Factored(NamedTuple):
    """The read-only state of four periods after factoring, before back substitution."""

    owner: object
    factor: Factor
    x: FloatArray
    remainder: FloatArray


class LatestFactors(dict[tuple[str, int], _Factored]):
    """The factors of the model that was solved last, by mode and first period.

    A search nearly always wants the derivatives of that model alone, so one set is enough. It
    pickles as empty, since the factors are not worth sending to another process.
    """

    def __reduce__(self) -> tuple[type["LatestFactors"], tuple[()]]:
        return LatestFactors, ()


class Fields:
    """A solved mode. A *probe* is one of its channels at one site: probe = receiver × sites + site.

    The solve gives the field at the sites alone. It leaves its factors in `latest`, if that is
    given, and otherwise stores almost none. Derivatives recompute the missing factors.
    """

    def __init__(
        self,
        mode: Mode,
        resistivity_ohm_m: FloatArray,
        scales: ComplexArray,
        buffers: BufferPool,
        latest: LatestFactors | None,
    ) -> None:
        """Solve for scales[period][3]; the number of periods is a multiple of LANES."""
        self.mode, self._scales, self._size = mode, scales, len(resistivity_ohm_m)
        self._buffers, self._latest, self._mark = buffers, latest, object()
        self._cells = mode.cells(resistivity_ohm_m)
        terms, self._source = mode.assemble(self._cells)
        self._pencil = Pencil(mode.fronts, terms, buffers)
        self._slices = [slice(at, at + LANES) for at in range(0, len(scales), LANES)]

        kept = mode.at_sites

        def solve(periods: slice) -> tuple[ComplexArray, ComplexArray]:
            entries, u, remainder = self._system(periods)
            if latest is None:
                self._pencil.solve_at(kept, scales[periods], entries, u)
            else:
                latest.pop((mode.name, periods.start), None)  # Its memory serves the new one.
                factor = self._pencil.begin(scales[periods], entries, u)
                latest[mode.name, periods.start] = _Factored(
                    self._mark, factor, u.copy(), remainder
                )
                factor.finish(u, kept[0])
            return from_lanes(u[mode.patch]), mode.remainder_at_sites(remainder)

        patches, remainders = zip(*thread_map(solve, self._slices), strict=True)
        patch = np.concatenate(patches)
        receivers = mode.receivers(self._cells, patch, scales, np.concatenate(remainders))
        self.channels = [receiver.channel for receiver in receivers]
        self.values: ComplexArray = np.hstack([receiver.value for receiver in receivers])
        """[period][probe]."""

        self._site = np.tile(np.arange(len(mode.patch)), len(receivers))
        self._patch = mode.patch[self._site]
        self._weights = np.hstack([r.weights for r in receivers]) * ~mode.fixed[self._patch]
        self._direct = np.hstack([receiver.direct for receiver in receivers])
        self._under_parameter: IntArray = mode.grid.parameter[mode.under][self._site]

    def on_nodes(self, nodes: IntArray) -> ComplexArray:
        """Return the field as [period][...] at these nodes."""
        parts = thread_map(lambda periods: from_lanes(self._solve(periods)[1][nodes]), self._slices)
        return np.concatenate(parts)

    def _system(self, periods: slice) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return lane arrays for four periods: R's part of A's entries, b, and R."""
        mode, cells, scales = self.mode, self._cells, self._scales[periods]
        remainder = empty_lanes(*cells.down.shape, 2)
        thick.remainder(cells.down, cells.mass, np.abs(scales[:, 2]), remainder)
        source, entries = empty_lanes(mode.grid.node_count), empty_lanes(mode.placed)
        kernels.combine(self._source, to_lanes(scales), source)
        thick.assemble(remainder, mode.place, mode.base, entries, source)
        return entries, source, remainder

    def _solve(self, periods: slice) -> tuple[Factor, FloatArray, FloatArray]:
        """Return the factor of A for four periods, the whole field and R."""
        begun = self._latest.get((self.mode.name, periods.start)) if self._latest else None
        if begun and begun.owner is self._mark:
            factor, u, remainder = begun.factor, begun.x.copy(), begun.remainder
        else:
            entries, u, remainder = self._system(periods)
            factor = self._pencil.begin(self._scales[periods], entries, u)
        factor.finish(u)
        u[:, 0] += self.mode.base[:, None]
        return factor, u, remainder

    @cached_property
    def _derivative(self) -> FloatArray:
        return self.mode.derivative(self._cells)

    def _group(self, index: int) -> _Group:
        periods, cells = self._slices[index], self._cells
        factor, u, remainder = self._solve(periods)
        scales, power = to_lanes(self._scales[periods]), float(self.mode.name == "TM")
        sources = empty_lanes(*self.mode.grid.parameter.shape, 4)
        kernels.cell_sources(self._derivative, scales, u, sources)
        thick.add_sources(remainder, cells.down, cells.mass, power, scales, u, sources)
        flux_change = self.mode.share * from_lanes(sources[(*self.mode.under, self.mode.corner)])
        return _Group(periods, factor, sources, flux_change)

    @cached_property
    def _groups(self) -> list[_Group]:
        return thread_map(self._group, range(len(self._slices)))

    def _direct_part(self, group: _Group) -> ComplexArray:
        """Return [lane][probe][cell]: the derivative through the cells under the site."""
        return self._direct[group.periods, :, None] * group.flux_change[:, self._site]

    def change(self, step: FloatArray) -> ComplexArray:
        """Return the change in `values` for a small step in the parameters."""
        grid = self.mode.grid

        def one(group: _Group) -> ComplexArray:
            x = empty_lanes(grid.node_count)
            x.fill(0.0)
            kernels.spread_step(grid.parameter, group.sources, step, x)
            group.factor.solve(x)
            through_field = (self._weights[group.periods] * from_lanes(x[self._patch])).sum(axis=-1)
            direct = (self._direct_part(group) * step[self._under_parameter]).sum(axis=-1)
            return np.asarray(through_field + direct)

        return np.concatenate(thread_map(one, self._groups))

    def gradient(self, weights: ComplexArray) -> FloatArray:
        """Return the gradient of Re Σ weights × values."""
        grid = self.mode.grid

        def one(group: _Group) -> FloatArray:
            own = weights[group.periods, :, None]
            x, out = empty_lanes(grid.node_count), empty_lanes(self._size)
            x.fill(0.0)
            np.add.at(x, self._patch, to_lanes(own * self._weights[group.periods]))
            group.factor.solve(x)
            kernels.sensitivities(grid.parameter, group.sources, x, out)
            total = out[:, 0].sum(axis=-1)
            np.add.at(total, self._under_parameter, (own * self._direct_part(group)).real.sum(0))
            return np.asarray(total)

        return np.asarray(np.sum(thread_map(one, self._groups), axis=0))

    def add_rows(
        self,
        matrix: AnyArray,
        filled: IntArray,
        row: IntArray,
        period: IntArray,
        probe: IntArray,
        slope: ComplexArray,
    ) -> None:
        """Add Re(slope × ∂ values[period][probe] / ∂ parameters) to each of the matrix's rows.

        The periods are all of one group. A row whose `filled` is 0 is overwritten, and marked.
        """
        if not len(row):
            return
        mode, group = self.mode, self._group(period[0] // LANES)
        (sweep, visits), fronts, factor = mode.visits, mode.fronts, group.factor.values
        x, work = empty_rhs(LANES, sweep.slots), empty_rhs(reciprocity.WORKSPACE)
        reached = np.empty(mode.grid.node_count, dtype=np.bool_)
        found = self._buffers.empty(LANES, self._size, 2, RHS_COUNT)
        weights, direct = self._weights[group.periods], self._direct_part(group)
        probes, side = np.unique(probe, return_inverse=True)
        targets = np.column_stack([row, period % LANES, side % RHS_COUNT])
        for at in range(0, len(probes), RHS_COUNT):
            some, now = probes[at : at + RHS_COUNT], side // RHS_COUNT == at // RHS_COUNT
            reciprocity.set_sources(
                self._patch[some], weights.take(some, 1), sweep.slot, x, reached
            )
            multiple_rhs.eliminate(fronts, sweep, factor, x, reached)
            under = mode.under_cell[self._site[some]], direct.take(some, 1)
            reciprocity.derivatives(
                fronts, sweep, visits, factor, x, reached, group.sources, *under, work, found
            )
            reciprocity.add_rows(found, targets[now], slope[now], work, matrix, filled)
