"""SimPEG beside Tellurix on the standard problem's mesh and data: `python -m benchmarks.rival`.

SimPEG takes the fastest solver that is installed: Pardiso (pydiso), MUMPS or SuperLU.
"""

import contextlib
import io
import warnings
from functools import partial
from typing import Any

import discretize
import numpy as np
import simpeg
from simpeg.electromagnetics import natural_source as mt

import tellurix
from benchmarks import standard_problem as standard
from benchmarks.measuring import heading, on_its_own, peak_memory_mb, row, timed
from tellurix_engine.conventions import FloatArray
from tellurix_engine.physics.section.problem import SectionProblem
from tellurix_engine.runs.warm_up import warm_up

_AIR_M = 300 * 2.0 ** np.arange(10)
_MODES = {"Zxy": ("Simulation2DMagneticField", "yx"), "Zyx": ("Simulation2DElectricField", "xy")}
"""SimPEG's x is our y, and its y points up."""


class Simpeg:
    """The standard problem in SimPEG's terms. A model is ln σ of the earth, from the bottom up."""

    def __init__(self, data: tellurix.DataTable, truth: tellurix.Model) -> None:
        self._data, self._mesh = data, truth.mesh
        y, z = truth.mesh.y_edges_m, truth.mesh.z_edges_m
        heights = np.concatenate([np.diff(z)[::-1], _AIR_M])
        self.mesh = discretize.TensorMesh([np.diff(y), heights], origin=(y[0], -z[-1]))
        self.earth = self.mesh.cell_centers[:, 1] < 0
        air = simpeg.maps.InjectActiveCells(self.mesh, self.earth, np.log(1e-8))
        self._conductivity = simpeg.maps.ExpMap(self.mesh) * air
        self.solver = simpeg.utils.get_default_solver()
        self.errors = self.laid_out(data.error[data.real_row])
        self.simulations = [self._simulation(*names) for names in _MODES.values()]

    def _simulation(self, kind: str, orientation: str) -> Any:
        places = np.column_stack([self._data.site_y_m, np.zeros(len(self._data.sites))])
        receivers = [
            mt.receivers.Impedance(places, orientation=orientation, component=part)
            for part in ("real", "imag")
        ]
        periods = np.unique(self._data.period_s)
        survey = mt.Survey([mt.sources.Planewave(receivers, 1 / period) for period in periods])
        simulation = getattr(mt.simulation, kind)
        return simulation(self.mesh, survey=survey, sigmaMap=self._conductivity, solver=self.solver)

    def laid_out(self, values: FloatArray) -> FloatArray:
        """Turn a value for each of our real numbers into [mode][period, part, site]."""
        data, real = self._data, self._data.real_row
        keys = data.site[real], data.real_is_imag, data.period_s[real], data.has("Zyx")[real]
        return values[np.lexsort(keys)].reshape(len(_MODES), -1)

    def predict(self, model: tellurix.Model) -> FloatArray:
        logs = -np.log(model.resistivity_ohm_m[::-1].ravel())
        return np.array([simulation.dpred(logs) for simulation in self.simulations])

    def invert(self) -> tellurix.Model:
        """Gauss-Newton with first differences, cooled as fast as `occam` at most."""
        observed = self.laid_out(self._data.to_reals())
        first, second = (
            simpeg.data_misfit.L2DataMisfit(
                simpeg.Data(one.survey, values, standard_deviation=e), one
            )
            for one, values, e in zip(self.simulations, observed, self.errors, strict=True)
        )
        start = np.full(self.earth.sum(), -np.log(100.0))
        # On cells of one size the roughness is plain differences, as ours is.
        smoothness = simpeg.regularization.WeightedLeastSquares(
            discretize.TensorMesh(self._mesh.shape[::-1]), reference_model=start
        )
        smoothness.alpha_s, smoothness.alpha_x, smoothness.alpha_y = 1e-4, 1.0, 1.0
        search = simpeg.optimization.InexactGaussNewton(maxIter=30, cg_maxiter=20)
        problem = simpeg.inverse_problem.BaseInvProblem(
            first + second, smoothness, search, beta=1e4
        )
        rules = [
            simpeg.directives.BetaSchedule(coolingFactor=6, coolingRate=1),
            simpeg.directives.TargetMisfit(target=observed.size * standard.TARGET_RMS**2),
        ]
        with contextlib.redirect_stdout(io.StringIO()):
            logs = simpeg.inversion.BaseInversion(problem, rules).run(start)
        return tellurix.Model(self._mesh, np.exp(-logs).reshape(self._mesh.shape)[::-1])


def measure(is_ours: bool) -> list[object]:
    warnings.simplefilter("ignore")
    simpeg.utils.get_logger().setLevel("ERROR")
    data, truth = standard.load()
    theirs, ours = Simpeg(data, truth), SectionProblem(data, truth)

    def predict(model: tellurix.Model) -> FloatArray:
        if is_ours:
            return theirs.laid_out(ours.predict(ours.parameters(model)))
        # A simulation keeps its fields for a model that it has seen.
        return Simpeg(data, truth).predict(model)

    def rms(model: tellurix.Model, table: tellurix.DataTable) -> str:
        residuals = (theirs.laid_out(table.to_reals()) - predict(model)) / theirs.errors
        return f"{np.sqrt(np.mean(residuals**2)):.2f}"

    if is_ours:
        warm_up(lambda: None)
    forward = timed(partial(predict, truth), rounds=3)
    found = timed((lambda: standard.invert(data, truth.mesh).model) if is_ours else theirs.invert)
    return [
        "Tellurix" if is_ours else f"SimPEG {simpeg.__version__}, {theirs.solver.__name__}",
        forward,
        rms(truth, tellurix.read(standard.FOLDER / "noise_free.csv")),
        found,
        rms(found.answer, data),
        f"{standard.model_error(found.answer, truth, data):.3f}",
        f"{peak_memory_mb():,.0f}",
    ]


def main() -> None:
    heading("One thread", "Forward", "Its error, RMS", "Inversion", "RMS", "Decades", "Peak MB")
    for is_ours in (True, False):
        row(*on_its_own(measure, is_ours))


if __name__ == "__main__":
    main()
