"""The 2-D isotropic magnetotelluric problem: one parameter, ln ρ, for each earth cell."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import call

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from tellurix_engine.conventions import AnyArray, BoolArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.core.problem import (
    CellParameters,
    Jacobian,
    Linearization,
    Observations,
)
from tellurix_engine.core.settings import Sensitivities
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.buffer_pool import BufferPool
from tellurix_engine.linalg.simd.lanes import LANES
from tellurix_engine.linalg.simd.rhs_vectors import RHS_COUNT
from tellurix_engine.linalg.threads import thread_map
from tellurix_engine.physics.section import approximate
from tellurix_engine.physics.section.cost import LANE_BYTES, Footprint
from tellurix_engine.physics.section.dipoles import DipoleMode
from tellurix_engine.physics.section.fields import Fields, LatestFactors
from tellurix_engine.physics.section.grid import MAX_NODES, build_grid
from tellurix_engine.physics.section.modes import TIPPER, Z_TE, Z_TM, Mode, term_scales
from tellurix_engine.physics.section.rows import Rows
from tellurix_engine.physics.section.slopes import slopes_at

PERIOD_RANGE_S = (1e-7, 1e7)
KEPT_BYTES = 300_000_000
"""Factors are kept for the derivatives if they total less than this, or else recomputed."""


def check_periods(data: DataTable) -> None:
    shortest, longest = PERIOD_RANGE_S
    if (bad := np.flatnonzero((data.period_s < shortest) | (data.period_s > longest))).size:
        raise InputError(
            f"Site {data.site_name[bad[0]]} has a period of {data.period_s[bad[0]]:g} s; the "
            f"solver takes {shortest:g} to {longest:g} s. Correct it, or set min_period_s "
            "and max_period_s to leave it out."
        )


class SectionProblem(CellParameters):
    """Predicts the rows of a table whose sites have their y, on the mesh and air of a model."""

    max_nodes = MAX_NODES

    def __init__(
        self,
        data: DataTable,
        like: Model,
        sensitivities: Sensitivities = "exact",
        is_finer: bool = False,
    ) -> None:
        check_periods(data)
        super().__init__(replace(like, frame=data.frame or like.frame))
        self._data, self._rows = data, Rows(data)
        self.observations = Observations.of(data)
        self.grid = build_grid(like.mesh, self._free, data)
        if is_finer:
            self.grid = self.grid.halved()

        needs = self._rows.needs.any(axis=0)
        grid, makers = self.grid, list[Callable[[], Mode]]()
        if needs[Z_TE] or needs[TIPPER]:
            makers.append(partial(Mode, "TE", grid, with_tipper=bool(needs[TIPPER])))
        if needs[Z_TM]:
            slopes = slopes_at(like, grid.y_m[grid.site_column], grid.z_m[grid.site_row])
            makers.append(
                partial(DipoleMode, grid, slopes) if slopes else partial(Mode, "TM", grid)
            )
        self.modes = thread_map(call, makers)
        periods, self._period = np.unique(data.period_s, return_inverse=True)
        self._periods, self._sensitivities = periods, sensitivities
        if sensitivities != "exact":
            if needs[TIPPER]:
                raise InputError(
                    "The tipper has no 1-D kernel. Set sensitivities to exact, or leave it out."
                )
            self._spread = approximate.lateral_weights(self.grid, len(self.geometry))
        self.scales = term_scales(np.pad(periods, (0, -len(periods) % LANES), mode="edge"))
        self._buffers, self._latest = BufferPool(), LatestFactors()

    @property
    def kept_bytes(self) -> int:
        """The memory that `linearize` keeps in factors, fields and R; 0 if it keeps none."""
        values = sum(mode.fronts.panel_start[-1] + 3 * self.grid.node_count for mode in self.modes)
        size = 16 * len(self.scales) * int(values)
        return size if size < KEPT_BYTES else 0

    def footprint(self) -> Footprint:
        factors = [LANE_BYTES * int(mode.fronts.panel_start[-1]) for mode in self.modes]
        nodes, cells = self.grid.node_count, len(self.geometry)
        return Footprint(nodes, cells, factors, self.kept_bytes, LANE_BYTES * RHS_COUNT * cells)

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self._solve(parameters, None).predicted

    def linearize(self, parameters: FloatArray) -> Linearization:
        return self._solve(parameters, self._latest if self.kept_bytes else None)

    def _solve(self, parameters: FloatArray, latest: LatestFactors | None) -> Linearization:
        data, resistivity = self._data, np.exp(parameters)
        given = resistivity, self.scales, self._buffers, latest
        solved = thread_map(lambda mode: Fields(mode, *given), self.modes)
        channels = np.zeros((len(data), 3), dtype=np.complex128)
        for fields in solved:
            for k, channel in enumerate(fields.channels):
                channels[:, channel] = fields.values[self._period, k * len(data.sites) + data.site]
        response = self._rows.respond(channels)
        links = [self._link(fields, response.slopes) for fields in solved]
        if self._sensitivities != "exact":
            return Linearization(response.predicted, self._approximate(links, resistivity))
        shape = len(response.predicted), len(parameters)
        return Linearization(response.predicted, SectionJacobian(shape, links, self._buffers))

    def _approximate(self, links: list["_Link"], resistivity: FloatArray) -> Jacobian:
        data, depth = self._data, len(self.grid.parameter)
        kernel = (
            approximate.from_layers
            if self._sensitivities == "fields_1d"
            else approximate.from_fields
        )
        rows = np.zeros((len(data.real_row), depth))
        for link in links:
            at = link.period, link.probe
            relative = kernel(link.fields, resistivity, self._periods)[at]
            rows[link.real] += ((link.slope * link.fields.values[at])[:, None] * relative).real
        columns = data.site[data.real_row, None] * depth + np.arange(depth)
        kernels = sparse.csr_array(
            (rows.ravel(), columns.ravel(), depth * np.arange(len(rows) + 1)),
            (len(rows), self._spread.shape[0]),
        )
        return approximate.ApproximateJacobian(kernels, self._spread)

    def _link(self, fields: Fields, slopes: ComplexArray) -> "_Link":
        data = self._data
        real, k = np.nonzero(self._rows.needs[data.real_row][:, fields.channels])
        row = data.real_row[real]
        slope = slopes[real, np.array(fields.channels)[k]]
        return _Link(fields, real, self._period[row], k * len(data.sites) + data.site[row], slope)


@dataclass(frozen=True, eq=False)
class _Link:
    """How real numbers depend on one mode: d(real) = Re(slope × d(values[period][probe]))."""

    fields: Fields
    real: IntArray
    period: IntArray
    probe: IntArray
    slope: ComplexArray

    def part(self, keep: BoolArray) -> "_Link":
        real, period, probe = self.real[keep], self.period[keep], self.probe[keep]
        return _Link(self.fields, real, period, probe, self.slope[keep])


@dataclass(frozen=True, eq=False)
class SectionJacobian:
    has_rows = True
    shape: tuple[int, int]
    links: list[_Link]
    buffers: BufferPool

    def matvec(self, step: FloatArray) -> FloatArray:
        total = np.zeros(self.shape[0])
        for link in self.links:
            change = link.fields.change(np.ascontiguousarray(step, dtype=np.float64))
            np.add.at(total, link.real, (link.slope * change[link.period, link.probe]).real)
        return total

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        total = np.zeros(self.shape[1])
        for link in self.links:
            on_values = np.zeros_like(link.fields.values)
            np.add.at(on_values, (link.period, link.probe), link.slope * weights[link.real])
            total += link.fields.gradient(on_values)
        return total

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        matrix = self.buffers.matrix(self.shape, dtype)

        def fill(links: list[_Link]) -> IntArray:
            filled = np.zeros(len(matrix), np.int64)
            for link in links:
                link.fields.add_rows(matrix, filled, link.real, link.period, link.probe, link.slope)
            return filled

        # No isotropic earth gives a diagonal impedance in its own axes, so some rows have no link.
        matrix[sum(thread_map(fill, self._by_group()), np.zeros(len(matrix), np.int64)) == 0] = 0
        return matrix

    def squares(self, weights: FloatArray) -> FloatArray:
        def of_group(links: list[_Link]) -> AnyArray:
            rows = np.unique(np.concatenate([link.real for link in links]))
            block = np.empty((len(rows), self.shape[1]), dtype=np.float32)
            filled = np.zeros(len(rows), np.int64)
            for link in links:
                own, slope = np.searchsorted(rows, link.real), link.slope * weights[link.real]
                link.fields.add_rows(block, filled, own, link.period, link.probe, slope)
            return np.asarray(np.einsum("ij,ij->j", block, block))

        return sum(thread_map(of_group, self._by_group()), np.zeros(self.shape[1]))

    def _by_group(self) -> list[list[_Link]]:
        """Split the links by groups of periods. No two groups share a row."""
        groups = sorted({g for link in self.links for g in np.unique(link.period // LANES)})
        return [[link.part(link.period // LANES == g) for link in self.links] for g in groups]
