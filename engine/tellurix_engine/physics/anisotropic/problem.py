"""The 2-D magnetotelluric problem over anisotropic cells."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from tellurix_engine.conventions import MU_0, AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.core.problem import Linearization, Observations
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.anisotropy.tensors import ratio
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.simd.lanes import LANES
from tellurix_engine.linalg.threads import shared_zeros, thread_map
from tellurix_engine.physics.anisotropic.elements import Ground
from tellurix_engine.physics.anisotropic.fields import Derivatives, Fields
from tellurix_engine.physics.anisotropic.parameterisation import Parameterisation
from tellurix_engine.physics.anisotropic.system import System
from tellurix_engine.physics.section import grid as grids
from tellurix_engine.physics.section.cost import LANE_BYTES, Footprint
from tellurix_engine.physics.section.problem import check_periods
from tellurix_engine.physics.section.rows import TENSOR, Rows
from tellurix_engine.physics.section.slopes import slopes_at

KEPT_BYTES = 300_000_000
"""Factors are kept for the derivatives if they total less than this, or else recomputed."""
MAX_NODES = grids.MAX_NODES // 4
MAX_RATIO = 1e8
"""The largest ρmax / ρmin. Beyond it, the least resistivity is lost in rounding."""


class TensorProblem:
    """Predicts the rows of a table whose sites have their y, on the mesh and air of a model."""

    max_nodes = MAX_NODES

    def __init__(self, data: DataTable, freedom: Parameterisation, is_finer: bool = False) -> None:
        check_periods(data)
        check_ratio(like := freedom.like)
        self._data, self._rows, self.freedom = data, Rows(data, TENSOR.size), freedom
        self.observations, self.geometry = Observations.of(data), freedom.geometry
        self.parameters, self.model = freedom.parameters, freedom.model
        self.lay_out = freedom.lay_out
        self.grid = grids.build_grid(like.mesh, like.is_earth, data)
        if is_finer:
            self.grid = self.grid.halved()
        if self.grid.node_count > MAX_NODES:
            raise InputError(
                f"These sites, periods and mesh need a grid of {self.grid.node_count:,} nodes; "
                f"with anisotropy the limit is {MAX_NODES:,}. Use fewer sites or a coarser mesh."
            )
        periods, self._period = np.unique(data.period_s, return_inverse=True)
        periods = np.pad(periods, (0, -len(periods) % LANES), mode="edge")
        self.inductions = (2j * np.pi * MU_0 / periods).reshape(-1, LANES)
        """[group][lane]: iωμ₀."""

    @cached_property
    def system(self) -> System:
        grid = self.grid
        sites = grid.y_m[grid.site_column], grid.z_m[grid.site_row]
        return System(grid, slopes_at(self.freedom.like, *sites))

    @property
    def factor_bytes(self) -> int:
        """The size of the factor for one group of four periods."""
        return LANE_BYTES * int(self.system.fronts.panel_start[-1])

    def footprint(self) -> Footprint:
        nodes, every = self.grid.node_count, len(self.inductions) * self.factor_bytes
        kinds = int((self.freedom.number >= 0).any(axis=1).sum())
        slopes = nodes * kinds * (16 + 13) * LANE_BYTES
        kept = 2 * every if every < KEPT_BYTES else 0
        return Footprint(
            nodes, len(self.geometry), [self.factor_bytes], kept, slopes, slopes, relative_cost=8
        )

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self._solve(parameters, keep_factors=False).predicted

    def linearize(self, parameters: FloatArray) -> Linearization:
        return self._solve(parameters, len(self.inductions) * self.factor_bytes < KEPT_BYTES)

    def _solve(self, parameters: FloatArray, keep_factors: bool) -> Linearization:
        system, data = self.system, self._data
        ground = Ground(self.freedom.six(parameters)[:, system.home], system.dz[: len(system.home)])
        solved = thread_map(
            lambda induction: Fields(system, ground, induction, keep_factors), [*self.inductions]
        )
        channels = np.zeros((len(data), TENSOR.size), dtype=np.complex128)
        channels[:, TENSOR] = np.concatenate([f.values for f in solved])[self._period, data.site]
        response = self._rows.respond(channels)
        group, lane = np.divmod(self._period[data.real_row], LANES)
        site, weights = data.site[data.real_row], response.slopes[:, TENSOR]
        kinds = np.flatnonzero((self.freedom.number >= 0).any(axis=1))
        number = np.ascontiguousarray(self.freedom.number[kinds][:, system.home])
        groups = []
        for at, fields in enumerate(solved):
            real = np.flatnonzero(group == at)
            groups.append(_Group(fields, real, lane[real], site[real], weights[real]))
        shape = len(response.predicted), len(parameters)
        return Linearization(response.predicted, _Jacobian(shape, groups, kinds.tolist(), number))


def check_ratio(model: Model) -> None:
    if (bad := np.argwhere(ratio(model.six) > MAX_RATIO)).size:
        raise InputError(
            f"The principal resistivities in row {bad[0, 0] + 1}, column {bad[0, 1] + 1} differ by "
            f"a factor of over {MAX_RATIO:g}, which the solver cannot take. Bring them closer."
        )


@dataclass(frozen=True, eq=False)
class _Group:
    """How some real numbers depend on four periods: d(real) = Re Σ weights × d(values)."""

    fields: Fields
    real: IntArray
    lane: IntArray
    site: IntArray
    weights: ComplexArray


@dataclass(frozen=True, eq=False)
class _Jacobian:
    has_rows = True
    shape: tuple[int, int]
    groups: list[_Group]
    kinds: list[int]
    number: IntArray

    def _slopes(self, group: _Group) -> Derivatives:
        return Derivatives(group.fields, self.kinds, self.number, self.shape[1])

    @cached_property
    def _kept(self) -> dict[_Group, Derivatives]:
        """Each group's derivatives, cached since one model is used for many products."""
        return dict(zip(self.groups, thread_map(self._slopes, self.groups), strict=True))

    def _once(
        self, work: Callable[[_Group, Derivatives], FloatArray | None]
    ) -> list[FloatArray | None]:
        kept = vars(self).get("_kept", {})
        return thread_map(lambda g: work(g, kept.get(g) or self._slopes(g)), self.groups)

    def matvec(self, step: FloatArray) -> FloatArray:
        total, kept = np.zeros(self.shape[0]), self._kept
        step = np.ascontiguousarray(step, dtype=np.float64)

        def fill(group: _Group) -> None:
            change = kept[group].change(step)[group.lane, group.site]
            total[group.real] = (group.weights * change).real.sum(axis=(1, 2))

        thread_map(fill, self.groups)
        return total

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        kept = self._kept

        def gradient(group: _Group) -> FloatArray:
            on_values = np.zeros_like(group.fields.values)
            shares = group.weights * weights[group.real, None, None]
            np.add.at(on_values, (group.lane, group.site), shares)
            return kept[group].gradient(on_values)

        return np.asarray(np.sum(thread_map(gradient, self.groups), axis=0))

    def dense(self, dtype: DTypeLike = np.float64) -> AnyArray:
        matrix = shared_zeros(self.shape, dtype)
        self._once(lambda g, slopes: slopes.add_rows(matrix, g.real, g.lane, g.site, g.weights))
        return matrix

    def squares(self, weights: FloatArray) -> FloatArray:
        def of_group(group: _Group, slopes: Derivatives) -> FloatArray:
            rows = np.arange(len(group.real))
            block = np.zeros((len(rows), self.shape[1]), dtype=np.float32)
            scaled = group.weights * weights[group.real, None, None]
            slopes.add_rows(block, rows, group.lane, group.site, scaled)
            return np.asarray(np.einsum("ij,ij->j", block, block), dtype=np.float64)

        return np.asarray(np.sum(np.array(self._once(of_group)), axis=0))
