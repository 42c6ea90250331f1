"""A 3-D earth as a `Problem`: ln ρ of each cell, under magnetotelluric sites or airborne coils."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray
from tellurix_engine.core.problem import Geometry, Linearization, Observations, SolverControl
from tellurix_engine.data.table import COILS, DC, DataTable
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M, Model
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.threads import blas_map
from tellurix_engine.physics.integral_equation import coils, plane_waves
from tellurix_engine.physics.integral_equation.convolution import Convolution
from tellurix_engine.physics.integral_equation.coupling import Coupling
from tellurix_engine.physics.integral_equation.grid import Basis, Grid, X, Y
from tellurix_engine.physics.integral_equation.jacobian import Solved, VolumeJacobian
from tellurix_engine.physics.integral_equation.readings import Period
from tellurix_engine.physics.integral_equation.receivers import touched
from tellurix_engine.physics.integral_equation.scattering import QuasiAnalytic, Rigorous
from tellurix_engine.physics.integral_equation.size import Size
from tellurix_engine.prose import listing

TOLERANCE = 1e-5
"""The solver's relative residual. A smaller one is computed in double precision."""
_SAME = 1e-9


class VolumeProblem:
    """The problem on the cells and background of `like`. Green's tensors are made at first use."""

    def __init__(
        self,
        data: DataTable,
        like: Model,
        basis: Basis = "linear",
        cuts: int = 1,
        tolerance: float = TOLERANCE,
    ) -> None:
        """With `cuts`, the solver divides each cell so many times along every axis."""
        self.is_airborne = bool(data.has(*COILS).any())
        if data.has(DC).any() or (self.is_airborne and not data.has(*COILS).all()):
            raise InputError("A 3-D model answers magnetotelluric or airborne data, one at a time.")
        self._data, self._like, self._tolerance = data, like, tolerance
        self._dtype = np.complex64 if tolerance >= TOLERANCE else np.complex128
        self.control = SolverControl()
        self._last_fields: dict[int, AnyArray] = {}
        self.grid = Grid.of(like, basis, cuts)
        self.size = Size.of(self.grid, data)
        self.size.refuse_beyond_memory(self.grid, with_derivatives=False)
        self.observations, self.geometry = Observations.of(data), Geometry.of(like)
        self.background: FloatArray = np.log(
            self.grid.background.sampled_on(like.mesh).resistivity_ohm_m
        ).ravel()
        self._touching = {} if self.is_airborne else self._cells_at_sites()
        self.at_sites: BoolArray = np.zeros(len(self.geometry), np.bool_)
        """The cells that a site stands on, which must stay like the background."""
        for cells in self._touching.values():
            self.at_sites[self.grid.owner.ravel()[cells]] = True

    def __getstate__(self) -> dict[str, object]:
        """Pickle without the Green's tensors, which are quicker to recompute than to send."""
        kept = {name: value for name, value in vars(self).items() if name != "_periods"}
        return kept | {"_last_fields": {}}

    def parameters(self, model: Model) -> FloatArray:
        """Return the parameters of a model, sampled on these cells."""
        return np.log(model.sampled_like(self._like).resistivity_ohm_m).ravel()

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self.linearize(parameters).predicted

    def linearize(self, parameters: FloatArray) -> Linearization:
        return self._solve(parameters, is_rigorous=True)

    def quasi_analytic(self, parameters: FloatArray) -> Linearization:
        """Return the approximate response of magnetotelluric data, and its own derivatives."""
        return self._solve(parameters, is_rigorous=False)

    def reflectivity(self, material: FloatArray) -> FloatArray:
        """Return λ, the anomalous field over the background's, for each cell's Δσ (1 + λ).

        That is G times the material property, for a horizontal field that is uniform nearby. It is
        the mean of x and y at the longest period, where it is most nearly real.
        """
        grid, (period, green) = self.grid, self._periods[-1]
        currents = np.zeros((*grid.shape, 2), self._dtype)
        currents[:, :, X, :, 0] = currents[:, :, Y, :, 1] = material[grid.owner] * grid.root_volume
        plain = np.broadcast_to(grid.host, grid.owner.shape)
        fields = Rigorous(grid, green, plain, period.period_s, self._tolerance).radiated(currents)
        mean = (fields[:, :, X, :, 0] + fields[:, :, Y, :, 1]).real / (2 * grid.root_volume)
        return np.asarray(grid.gather(mean) / grid.gather(np.ones(grid.owner.shape)))

    def model(self, parameters: FloatArray) -> Model:
        values = np.clip(np.exp(parameters), *RESISTIVITY_RANGE_OHM_M)
        return replace(self._like, resistivity_ohm_m=self.lay_out(values))

    def lay_out(self, values: FloatArray) -> FloatArray:
        return np.array(values, dtype=np.float64).reshape(self._like.resistivity_ohm_m.shape)

    def refuse_sites_in_sources(self, parameters: FloatArray) -> None:
        """Raise an `InputError` if a site touches a cell that differs from the background."""
        is_source = np.abs(self.grid.conductivity(parameters) / self.grid.host - 1).ravel() > _SAME
        if names := [name for name, cells in self._touching.items() if is_source[cells].any()]:
            raise InputError(
                f"A site stands on a cell that differs from the background: {listing(names, 4)}. "
                "The 3-D solver cannot give the field inside a source cell. Put a thin layer of "
                "background over the body, or move the site off it."
            )

    def _cells_at_sites(self) -> dict[str, AnyArray]:
        sites = self._data.sites
        if names := [site.name for site in sites if site.x_m is None or site.y_m is None]:
            raise InputError(
                f"In 3-D every site needs x_m and y_m. {listing(names, 4)}: give both."
            )
        if names := [site.name for site in sites if site.z_m]:
            raise InputError(
                f"The 3-D solver has flat ground and reads its fields there, never inside a cell, "
                f"but z_m is not 0 at {listing(names, 4)}. Put the sites at z_m = 0."
            )
        points = zip(sites, plane_waves.points_m(self._data), strict=True)
        return {site.name: np.flatnonzero(touched(self.grid, point)) for site, point in points}

    @cached_property
    def _periods(self) -> list[tuple[Period, Convolution]]:
        grid, coupling = self.grid, Coupling(self.grid)
        periods = (coils if self.is_airborne else plane_waves).periods(
            grid, self._data, self._dtype
        )
        kernels = blas_map(lambda one: coupling.kernel(one.period_s, self._dtype), periods)
        return [(one, Convolution(grid, k)) for one, k in zip(periods, kernels, strict=True)]

    def _solve(self, parameters: FloatArray, is_rigorous: bool) -> Linearization:
        self.refuse_sites_in_sources(parameters)
        grid, sigma = self.grid, self.grid.conductivity(parameters)
        sigma = np.where(np.abs(sigma / grid.host - 1) < _SAME, grid.host, sigma)

        control, periods = self.control, self._periods
        tolerance = max(control.tolerance or 0.0, self._tolerance)

        def solve(number: int) -> Solved:
            period, green = periods[number]
            incident = period.incident()
            scattering: Rigorous | QuasiAnalytic
            if is_rigorous:
                scattering = Rigorous(
                    grid, green, sigma, period.period_s, tolerance, control.check_cancelled
                )
                fields = scattering.fields(incident, start=self._last_fields.get(number))
                if control.warm_start:
                    self._last_fields[number] = fields
            else:
                scattering = QuasiAnalytic(grid, green, sigma, incident)
                fields = scattering.fields(incident)
            return Solved(period.reals, scattering, fields, period.read(scattering.excess * fields))

        solved = blas_map(solve, range(len(periods)))
        predicted = np.empty(len(self.observations.values))
        for period in solved:
            predicted[period.reals] = period.reading.predicted
        return Linearization(predicted, VolumeJacobian(grid, parameters, solved))
