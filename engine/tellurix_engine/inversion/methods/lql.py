"""The localised quasi-linear inversion (Zhdanov and Tartaras, 2002), by SLDM.

If the anomalous field is λ times the background's for every source, the data are linear in the
material property m = Δσ (1 + λ). One Lanczos run gives the m of least norm for every α. Then
λ = G m, and so Δσ. The rigorous solver checks each model, and corrects the data for what the
approximation missed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Host, Inputs, Method
from tellurix_engine.core.problem import Linearization
from tellurix_engine.earth.meshing.volume_settings import BasisSettings, VolumeSettings
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.driver import InversionDriver
from tellurix_engine.inversion.search import Iterate, Search, StopReason
from tellurix_engine.inversion.settings import InversionSettings
from tellurix_engine.linalg.iterative.sldm import sldm
from tellurix_engine.settings import advanced_setting, group

_WEIGHTS = np.geomspace(1e-6, 10, 71)
"""The values of α that are tried, relative to the largest eigenvalue."""
_MIN_FIELD = 0.03
"""1 + λ is kept above this. Below it a conductor is saturated, and m says nothing more of Δσ."""
_BACKTRACKS, _AIM = (0, 5, 10, 20), 0.99
"""The offsets up `_WEIGHTS` that are tried in turn, until the rigorous misfit falls."""
_COOLING = 20.0
"""α falls at most this much in one iteration, so that the corrections keep up."""
_NEAR_THE_LEAST, _REDUCTION = 1.03, 0.25
"""One iteration asks for no less than these multiples of the least and of the present misfit."""


class LqlSettings(InversionSettings):
    """Settings of `lql`."""

    volume_solver: BasisSettings = group()
    volume_mesh: VolumeSettings = group()
    alpha: float | None = advanced_setting(
        None,
        "Weight α",
        "Of the weighted norm of the material property. By default, the largest at which the "
        "linear problem reaches the target.",
        ge=1e-9,
        le=1e12,
    )

    @classmethod
    def implied(cls, values: Mapping[str, Any]) -> Json:
        return super().implied(values) | {"solver": "integral_equation"}

    @classmethod
    def asks_for_a_volume(cls, values: Mapping[str, Any]) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class _Family:
    """The solutions of one linear problem for every α: [weight], and [weight][cell]."""

    alphas: FloatArray
    rms: FloatArray
    solutions: FloatArray


class _Corrections(Search):
    """The first iteration is the paper's inversion. Each later one repeats it on corrected data."""

    def __init__(
        self, driver: InversionDriver, host: Host, settings: LqlSettings, context: Context
    ) -> None:
        self._host, self._free, self._context = host, driver.free, context
        self._alpha, background = settings.alpha, host.background[driver.free]
        self._sigma = np.exp(-background)
        super().__init__(
            driver.problem, lambda _: 0.0, background, driver.target, settings.max_iterations
        )
        self._solution = np.zeros(len(background))
        self.family: _Family | None = None
        self._matrix: FloatArray | None = None

    def advance(
        self, current: Iterate, linear: Linearization
    ) -> tuple[Iterate, Linearization] | StopReason:
        data = self.problem.observations
        if self._matrix is None:
            # At the background the Jacobian is Born's. Its columns become those of m / σ_b.
            self._matrix = -linear.jacobian.dense() / data.errors[:, None]
            lengths = np.linalg.norm(self._matrix, axis=0)
            self._weights = np.sqrt(lengths / lengths.mean() + 1e-6)
            self._matrix /= self._weights
        wanted = data.residuals(current.predicted) + self._matrix @ self._solution
        family = self._family(self._matrix, wanted)
        self.family = self.family or family
        enough = max(_AIM * self.target, _NEAR_THE_LEAST * family.rms[0], _REDUCTION * current.rms)
        chosen = int(np.flatnonzero(family.rms <= enough)[-1])
        if current.alpha:
            lowest = np.searchsorted(family.alphas, current.alpha / _COOLING)
            chosen = min(max(chosen, int(lowest)), len(family.alphas) - 1)
        for at in (chosen + more for more in _BACKTRACKS if chosen + more < len(family.alphas)):
            solution = family.solutions[at]
            tried, linear = self.evaluate(current.iteration + 1, self._parameters(solution))
            if tried.rms < current.rms:
                self._solution, norm = solution, float(solution @ solution)
                alpha = float(family.alphas[at])
                return replace(tried, structure=norm, alpha=alpha), linear
        return "no_descent"

    def is_done(self) -> bool:
        return super().is_done() or (self._alpha is not None and len(self.history) > 1)

    def _family(self, matrix: FloatArray, wanted: FloatArray) -> _Family:
        start = (wanted @ matrix)[:, None]
        scale = float(np.sum((matrix @ start) ** 2) / max(float(np.sum(start**2)), 1e-300)) or 1.0
        alphas = np.array([self._alpha]) if self._alpha else scale * _WEIGHTS
        pairs = sldm(
            lambda columns: matrix.T @ (matrix @ columns),
            start,
            float(alphas[0]),
            tolerance=1e-7,
            between_steps=self._context.check_cancelled,
        )
        solutions = np.array([pairs.solve(alpha, start)[:, 0] for alpha in alphas])
        rms = np.sqrt(np.mean((wanted - solutions @ matrix.T) ** 2, axis=1))
        return _Family(alphas, rms, solutions)

    def _parameters(self, solution: FloatArray) -> FloatArray:
        material = np.zeros(len(self._free))
        material[self._free] = self._sigma * solution / self._weights
        field = np.maximum(1 + self._host.reflectivity(material), _MIN_FIELD)
        sigma = np.maximum(self._sigma + (material / field)[self._free], _MIN_FIELD * self._sigma)
        return self.problem.geometry.clip(-np.log(sigma))


def check(inputs: Inputs, settings: LqlSettings) -> InversionDriver:
    assert inputs.host is not None
    if not np.allclose(inputs.parameters, inputs.host.background):
        raise InputError(
            "lql starts from the background, and this model has an anomaly. Give a volume like "
            "its background, or go on from this one with occam or focusing."
        )
    if settings.tears or settings.robust:
        raise InputError("lql has no smoothing and no robust misfit. Leave tears and robust out.")
    return InversionDriver(inputs, settings)


def run(inputs: Inputs, settings: LqlSettings, context: Context) -> Findings:
    assert inputs.host is not None
    driver = check(inputs, settings)
    search = _Corrections(driver, inputs.host, settings, context)

    def measures(iterate: Iterate) -> dict[str, float]:
        alpha, misfit = iterate.alpha or 0.0, len(iterate.predicted) * iterate.rms**2
        functional = misfit + alpha * iterate.structure
        return {"stabilizer": iterate.structure, "functional": functional, "alpha": alpha}

    driver.follow(search, context, measures, may_relax=False)
    curve = search.family and {
        "alpha": search.family.alphas.tolist(),
        "rms": search.family.rms.tolist(),
        "norm": np.sum(search.family.solutions**2, axis=1).tolist(),
    }
    return driver.findings(search, "the model of least norm found", linear_curve=curve)


METHOD = Method(
    name="lql",
    kind="inversion",
    title="Quick 3-D image (LQL)",
    purpose="Images a volume by one linear problem for all sources at once, and checks the image "
    "with the rigorous solver. It is made for airborne data.",
    settings=LqlSettings,
    run=run,
    workload=Workload(1, jacobians=4, formed=0),
    check=check,
)
