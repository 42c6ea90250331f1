"""A 3-D earth as a `Problem`: ln ρ of each cell that is neither air nor fixed."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.core.problem import CellParameters, Linearization, Observations, SolverControl
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.linalg.jacobians import Blocks, MixedRows, ProductJacobian
from tellurix_engine.physics.finite_volume.distortion import Distortion, respond
from tellurix_engine.physics.finite_volume.layout import Layout
from tellurix_engine.physics.finite_volume.periods import GROUP, Periods
from tellurix_engine.physics.finite_volume.receivers import EX, EY, HX, HY, HZ, Receivers
from tellurix_engine.physics.finite_volume.staggered import Staggered
from tellurix_engine.physics.section.rows import TENSOR, Rows

_OUTPUTS, _INPUTS = [EX, EY, HZ], [HX, HY]
BLOCK_BYTES = 150_000_000
"""About the memory of the derivatives that make one block of rows."""


class GridProblem(CellParameters):
    """The problem on the cells of `like`. Nothing large is made before the first solve."""

    def __init__(
        self,
        data: DataTable,
        like: Model,
        distortion: Distortion | None = None,
        control: SolverControl | None = None,
        is_finer: bool = False,
    ) -> None:
        super().__init__(like)
        self._data, self._distortion = data, distortion
        self.control = control or SolverControl()
        self.layout = Layout.of(like, data, is_finer)
        self.periods_s, self._period = np.unique(data.period_s, return_inverse=True)
        self.observations = Observations.of(data)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "solves"}

    def forget(self) -> None:
        """Free the fields and the work arrays."""
        vars(self).pop("solves", None)

    def predict_in_turn(self, parameters: FloatArray) -> FloatArray:
        """Return the response in the least memory: no field is kept, and one thread works."""
        conductivity = self.layout.conductivity(parameters)
        return self._linearize(parameters, self.solves.readings(conductivity))[0].predicted

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self.linearize(parameters).predicted

    def linearize(self, parameters: FloatArray) -> Linearization:
        return self._linearize(parameters)[0]

    def distortions(self, parameters: FloatArray) -> FloatArray | None:
        """Return each site's distortion matrix, if they are solved for. It takes a solve."""
        return self._linearize(parameters)[1] if self._distortion else None

    def _linearize(
        self, parameters: FloatArray, fields: ComplexArray | None = None
    ) -> tuple[Linearization, FloatArray | None]:
        data, solves = self._data, self.solves
        if fields is None:
            fields = solves.fields(self.layout.conductivity(parameters))
        inverse = np.linalg.inv(fields[:, :, _INPUTS])
        transfer = fields[:, :, _OUTPUTS] @ inverse
        by_row = transfer[self._period, data.site]
        fitted = self._distortion.fit(by_row) if self._distortion else None
        response = fitted.response if fitted else respond(self._rows, by_row)
        # d(F H⁻¹) = (dF − transfer dH) H⁻¹, where F has Ex, Ey and Hz.
        at = self._period[data.real_row], data.site[data.real_row]
        slopes = np.empty((len(data.real_row), *fields.shape[2:]), np.complex128)
        slopes[:, _OUTPUTS] = response.slopes @ inverse[at].transpose(0, 2, 1)
        slopes[:, _INPUTS] = -transfer[at].transpose(0, 2, 1) @ slopes[:, _OUTPUTS]
        jacobian = _Products(self, parameters, slopes, transfer, at)
        if not fitted:
            return Linearization(response.predicted, jacobian), None
        mixed = MixedRows(jacobian, np.ones(len(slopes)), fitted.mixing)
        return Linearization(response.predicted, mixed), fitted.matrices

    @cached_property
    def _rows(self) -> Rows:
        return Rows(self._data, TENSOR.size)

    @cached_property
    def solves(self) -> "_Solves":
        return _Solves(self.layout, self.periods_s, self.control)


class _Solves:
    """The periods, dealt out in whole groups among the hosts. Answers have H in place of curl E."""

    def __init__(self, layout: Layout, periods_s: FloatArray, control: SolverControl) -> None:
        grid = Staggered.of(layout.edges_m)
        receivers = Receivers.of(layout, grid)
        self._control, self._mixing = control, receivers.mixing(periods_s)
        self.shape = (*self._mixing.shape[:3], 2)
        group = np.arange(len(periods_s)) // GROUP
        hosts = min(control.hosts.count(), group[-1] + 1)
        # Short periods take the most iterations, so the groups are dealt there and back.
        host = np.minimum(group % (2 * hosts), (-group - 1) % (2 * hosts))
        self._shares = [np.flatnonzero(host == number) for number in range(hosts)]
        self._call = control.hosts.keep(
            [Periods(grid, layout.owner, receivers, periods_s[s]) for s in self._shares]
        )

    def fields(self, conductivity: FloatArray) -> ComplexArray:
        return self._gathered(partial(Periods.fields, conductivity=conductivity))

    def readings(self, conductivity: FloatArray) -> ComplexArray:
        return self._gathered(partial(Periods.readings, conductivity=conductivity))

    def changes(self, conductivity: FloatArray, change: FloatArray) -> ComplexArray:
        return self._gathered(partial(Periods.changes, conductivity=conductivity, change=change))

    def gradient(self, conductivity: FloatArray, weights: ComplexArray) -> FloatArray:
        weights = self._mixing.swapaxes(2, 3) @ weights
        work = partial(Periods.gradient, conductivity=conductivity, control=self._control)
        parts = self._call([partial(work, weights=weights[share]) for share in self._shares])
        return np.asarray(np.sum(parts, axis=0))

    def derivatives(
        self, conductivity: FloatArray, sites: IntArray, weights: ComplexArray
    ) -> dict[int, AnyArray]:
        """Return `Periods.derivatives`, by the number of the period."""
        weights = np.einsum("psfg,psf->psg", self._mixing[:, sites], weights)
        work = partial(
            Periods.derivatives, conductivity=conductivity, sites=sites, control=self._control
        )
        parts = self._call([partial(work, weights=weights[share]) for share in self._shares])
        return dict(zip(np.concatenate(self._shares).tolist(), chain(*parts), strict=True))

    def _gathered(self, work: Callable[..., Any]) -> ComplexArray:
        answers = self._call([partial(work, control=self._control)] * len(self._shares))
        in_order = np.concatenate(answers)[np.argsort(np.concatenate(self._shares))]
        return np.asarray(self._mixing @ in_order)


class _Products(ProductJacobian):
    """Each product takes two solves for every period, and all the rows of a site three."""

    def __init__(
        self,
        problem: GridProblem,
        parameters: FloatArray,
        slopes: ComplexArray,
        transfer: ComplexArray,
        at: tuple[IntArray, IntArray],
    ) -> None:
        """`slopes` are each real datum's, by the fields at its period and site."""
        self._transfer = transfer
        self._problem, self._layout, self._slopes, self._at = problem, problem.layout, slopes, at
        self._parameters, self.shape = parameters.copy(), (len(slopes), len(parameters))

    @property
    def _solves(self) -> _Solves:
        return self._problem.solves

    def matvec(self, step: FloatArray) -> FloatArray:
        change = self._layout.spread(-np.exp(-self._parameters) * step)
        fields = self._solves.changes(self._layout.conductivity(self._parameters), change)
        return np.asarray(np.sum(self._slopes * fields[self._at], axis=(1, 2)).real)

    def rmatvec(self, weights: FloatArray) -> FloatArray:
        by_field = np.zeros(self._solves.shape, np.complex128)
        np.add.at(by_field, self._at, weights[:, None, None] * self._slopes)
        by_cell = self._solves.gradient(self._layout.conductivity(self._parameters), by_field)
        return -np.exp(-self._parameters) * self._layout.gather(by_cell, self.shape[1])

    def blocks(self) -> Blocks:
        """Yield the rows of a few sites at a time, by reciprocity.

        A site needs the derivatives of F − transfer H, for each of Ex, Ey and Hz that its data use.
        """
        (period, site), (periods, sites, fields, _) = self._at, self._solves.shape
        slopes = self._slopes[:, _OUTPUTS]
        is_used = np.zeros((sites, len(_OUTPUTS)), np.bool_)
        np.logical_or.at(is_used, site, slopes.any(axis=2))
        conductivity = self._layout.conductivity(self._parameters)
        by_parameter = -np.exp(-self._parameters).astype(np.float32)
        at_once = 2 * max(1, BLOCK_BYTES // (96 * periods * self.shape[1]))
        for some in np.split(used := np.unique(site), range(at_once, len(used), at_once)):
            among, output = np.nonzero(is_used[some])
            weights = np.tile(
                np.eye(fields, dtype=np.complex128)[_OUTPUTS][output], (periods, 1, 1)
            )
            weights[..., _INPUTS] = -self._transfer[:, some[among], output]
            found = self._solves.derivatives(conductivity, some[among], weights)
            rows = np.flatnonzero(np.isin(site, some))
            block = np.empty((len(rows), self.shape[1]), np.float32)
            for number, derivatives in found.items():
                own = rows[is_own := period[rows] == number]
                mix = slopes[own][:, output] * (site[own, None] == some[among])[..., None]
                flat = derivatives.reshape(-1, self.shape[1])
                block[is_own] = (mix.reshape(-1, len(flat)).astype(np.complex64) @ flat).real
            block *= by_parameter
            yield rows, block
