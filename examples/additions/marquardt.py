"""A method: damped least squares, after Levenberg and Marquardt."""

import math

import numpy as np
from scipy.sparse.linalg import lsqr

from tellurix_engine.core.cost import Workload
from tellurix_engine.core.method import Context, Findings, Inputs, Method
from tellurix_engine.core.problem import Linearization
from tellurix_engine.inversion.driver import InversionDriver
from tellurix_engine.inversion.search import Iterate, Search, StopReason
from tellurix_engine.inversion.settings import InversionSettings
from tellurix_engine.settings import setting

_TRIES, _FACTOR = 12, 4.0


class MarquardtSettings(InversionSettings):
    """Settings of `marquardt`."""

    damping: float = setting(
        100.0,
        "First damping",
        "The weight of the first step's squared length against the squared residuals.",
        ge=1e-6,
        le=1e12,
    )


class DampedSearch(Search):
    """The damping rises until a step lowers the true misfit, and then falls."""

    def __init__(self, driver: InversionDriver, settings: MarquardtSettings) -> None:
        super().__init__(
            driver.problem,
            lambda parameters: float(np.sum((parameters - driver.start) ** 2)),
            driver.start,
            driver.target,
            settings.max_iterations,
        )
        self._damping = settings.damping

    def advance(
        self, current: Iterate, linear: Linearization
    ) -> tuple[Iterate, Linearization] | StopReason:
        data, cells = self.problem.observations, self.problem.geometry
        slopes = linear.jacobian.dense() / data.errors[:, None]
        for _ in range(_TRIES):
            step = lsqr(slopes, data.residuals(current.predicted), math.sqrt(self._damping))[0]
            taken = self.evaluate(current.iteration + 1, cells.clip(current.parameters + step))
            if taken[0].rms < current.rms:
                self._damping /= _FACTOR
                return taken
            self._damping *= _FACTOR
        return "no_descent"


def run(inputs: Inputs, settings: MarquardtSettings, context: Context) -> Findings:
    driver = InversionDriver(inputs, settings)
    search = DampedSearch(driver, settings)
    driver.follow(search, context, lambda iterate: {"distance": math.sqrt(iterate.structure)})
    return driver.findings(search, "the damped model")


METHOD = Method(
    name="marquardt",
    kind="inversion",
    title="Damped least squares",
    purpose="Takes damped steps from the starting model until the data are fitted.",
    settings=MarquardtSettings,
    run=run,
    workload=Workload(1),
    check=InversionDriver,
)
