"""A run that is ready to start, and how its findings become a result."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, cast

from tellurix_engine.appraisal.base import AppraisalSettings, Base
from tellurix_engine.conventions import Json
from tellurix_engine.core.cost import Cost
from tellurix_engine.core.hosts import Hosts
from tellurix_engine.core.method import Context, Findings, Method, Result
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.preparation.refusal import require_rough_fit
from tellurix_engine.earth.model import Model
from tellurix_engine.inversion.robust import Robust
from tellurix_engine.physics.setup import Setup, solvers


@dataclass(frozen=True, eq=False)
class Job:
    """A run that is ready to start: nothing is solved yet, and its input has been accepted."""

    method: Method[Any]
    settings: MethodSettings
    setup: Setup
    given: Mapping[str, Model]
    """The start and the reference of an inversion, which its result keeps."""

    @property
    def resolved(self) -> MethodSettings:
        """The settings, with what was left open as it has been chosen. The result keeps these."""
        return self.settings.updated(self.setup.chosen)

    @property
    def is_3d(self) -> bool:
        return solvers()[self.setup.solver].kind == "volume"

    def check_base(self, hosts: Hosts | None = None) -> None:
        """Refuse now a model to appraise that does not fit its data. `hosts` are the run's."""
        if isinstance(self.settings, AppraisalSettings):
            self.setup.inputs.control.hosts = hosts or Hosts()
            Base.of(self.setup.inputs, self.settings)

    def cost(self, threads: int = 1) -> Cost:
        """Return roughly what the run will take."""
        return self.setup.cost(self.method.workload_for(self.setup.inputs, self.settings), threads)

    def run(self, context: Context | None = None) -> Result:
        context, control = context or Context(), self.setup.inputs.control
        control.check_cancelled, control.hosts = context.check_cancelled, context.hosts()
        control.warm_start = self.method.kind == "inversion"  # Each model is near the last.
        interim = cast(Context, _Interim(context, self._result))
        found = self.method.run(self.setup.inputs, self.resolved, interim)
        return self._result(found, is_final=True)

    def _result(self, found: Findings, is_final: bool = False) -> Result:
        predictions, problem = found.predictions, self.setup.inputs.problem
        if isinstance(problem, Robust):
            predictions = {name: problem.true(shrunk) for name, shrunk in predictions.items()}
        if self.method.kind == "inversion":
            found = replace(found, summary=self._with_preparation(found))
        more: Json = {"interim": True}
        notes: tuple[str, ...] = ()
        if is_final:
            more, notes = self.setup.conclude(found.models["model"], predictions.get("model"))
        return Result(
            summary=found.summary | more | {"solver": self.setup.solver},
            models={**found.models, **self.given},
            predictions=predictions,
            arrays=found.arrays,
            notes=self.setup.notes + found.notes + notes,
            members=found.members,
            method=self.method.name,
            settings=self.resolved.to_json(),
            observed=self.setup.observed,
        )

    def _with_preparation(self, found: Findings) -> Json:
        """Enter the steps in an inversion's summary, or refuse data that its model is unlike."""
        observed, summary = self.setup.observed, found.summary
        # Layers miss a sounding whose TE and TM are split, and the data are none the worse.
        is_final = summary.get("attainable_rms") and summary["converged"]
        if is_final and not found.models["model"].is_layered:
            require_rough_fit(observed, observed.with_reals(found.predictions["model"]))
        steps = [step.to_json() for step in self.setup.steps]
        return summary | {"preparation": steps + summary.get("preparation", [])}


class _Interim:
    """A context that turns a method's interim findings into a result, and passes on all else."""

    def __init__(self, whole: Context, to_result: Callable[[Findings], Result]) -> None:
        self._whole, self._to_result = whole, to_result

    def keep_interim(self, found: Findings) -> None:
        # The method goes on changing its summary.
        self._whole.keep_interim(self._to_result(replace(found, summary=deepcopy(found.summary))))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)
