"""The methods by name, and the one way to run any of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from tellurix_engine.appraisal.base import AppraisalSettings, Base, MisfitSettings
from tellurix_engine.conventions import Json
from tellurix_engine.core.cost import Cost
from tellurix_engine.core.method import Context, Findings, FitSettings, Method, Result
from tellurix_engine.data.preparation.odd_sites import refuse_odd_sites
from tellurix_engine.data.preparation.refusal import require_likeness
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.discovery import defined_in
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.inversion.methods import imported
from tellurix_engine.inversion.robust import Robust
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.linalg.compiled import on_first_compile
from tellurix_engine.linalg.dense.quantised import FEWEST_COLUMNS, QuantisedMatrix
from tellurix_engine.linalg.direct.definite import Definite
from tellurix_engine.linalg.jacobians import Columns
from tellurix_engine.physics.anisotropic.freedom import Freedom
from tellurix_engine.physics.anisotropic.problem import TensorProblem
from tellurix_engine.physics.integral_equation import physics as volumes
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tellurix_engine.physics.section.problem import SectionProblem
from tellurix_engine.physics.setup import Setup, set_up
from tellurix_engine.settings import refuse_unknown

METHODS: dict[str, Method[Any]] = {
    method.name: method
    for kind in ("inversion", "appraisal")
    for method in defined_in(f"tellurix_engine.{kind}.methods", "METHOD")
}
IN_3D = {"modes": ["full"], "doi": False, "regularizer": "weighted_norm"}
"""The defaults that differ for a volume."""
_ROBUST = "Each RMS here is the robust one, in which residuals beyond two errors count linearly."


def method_named(name: str, kind: str | None = None) -> Method[Any]:
    """Return a method, of one kind if given, or raise an `InputError` that lists the choices."""
    choices = [key for key, method in METHODS.items() if kind in (None, method.kind)]
    refuse_unknown([name], choices, f"{kind} method" if kind else "method")
    return METHODS[name]


@dataclass(frozen=True, eq=False)
class Job:
    """A run that is ready to start: nothing is solved yet, and its input has been accepted."""

    method: Method[Any]
    settings: FitSettings
    setup: Setup
    given: Mapping[str, Model]
    """The start and the reference of an inversion, which its result keeps."""

    @property
    def resolved(self) -> FitSettings:
        """The settings, with what was left open as it has been chosen. The result keeps these."""
        return self.settings.model_copy(update=self.setup.chosen)

    def check_base(self) -> None:
        """Refuse now a model to appraise that does not fit its data."""
        if isinstance(self.settings, AppraisalSettings):
            Base.of(self.setup.inputs, self.settings)

    def cost(self, threads: int = 1) -> Cost:
        """Return roughly what the run will take."""
        return self.setup.cost(self.method.workload_for(self.setup.inputs, self.settings), threads)

    def run(self, context: Context | None = None) -> Result:
        settings, context, control = self.resolved, context or Context(), self.setup.inputs.control
        control.check_cancelled = context.check_cancelled
        control.warm_start = self.method.kind == "inversion"  # Each model is near the last.
        found = self.method.run(self.setup.inputs, settings, context)
        predictions, problem = found.predictions, self.setup.inputs.problem
        if isinstance(problem, Robust):
            predictions = {name: problem.true(shrunk) for name, shrunk in predictions.items()}
        if self.method.kind == "inversion":
            found = replace(found, summary=self._with_preparation(found))
        more, notes = self.setup.conclude(found.models["model"], predictions.get("model"))
        return Result(
            summary=found.summary | more,
            models={**found.models, **self.given},
            predictions=predictions,
            arrays=found.arrays,
            notes=self.setup.notes + found.notes + notes,
            members=found.members,
            method=self.method.name,
            settings=settings.to_json(),
            observed=self.setup.observed,
        )

    def _with_preparation(self, found: Findings) -> Json:
        """Enter the steps in an inversion's summary, or refuse data that its model is unlike."""
        observed, summary = self.setup.observed, found.summary
        # Layers miss a sounding whose TE and TM are split, and the data are none the worse.
        is_final = summary.get("attainable_rms") and summary["converged"]
        if is_final and not found.models["model"].is_layered:
            require_likeness(observed, observed.with_reals(found.predictions["model"]))
        steps = [step.to_json() for step in self.setup.steps]
        return summary | {"preparation": steps + summary.get("preparation", [])}


def prepare(
    method: str,
    data: DataTable,
    settings: Mapping[str, Any],
    model: Model | None = None,
    reference: Model | None = None,
) -> Job:
    """Set a method up on a profile. `model` starts an inversion, or is the one to appraise."""
    chosen = method_named(method)
    if model and model.is_anisotropic and settings.get("anisotropy") != "none":
        settings = {"modes": ["full"], **settings}
    parsed = chosen.settings.parse(settings)
    if volumes.is_wanted(parsed, model):
        parsed = chosen.settings.parse({**chosen.settings.own(IN_3D), **settings})
    setup = set_up(data, parsed, model, reference, chosen.earth)
    if chosen.kind == "inversion" and chosen is not imported.METHOD:
        refuse_odd_sites(setup.observed, data.record, parsed)
    if isinstance(parsed, MisfitSettings) and parsed.robust:
        inputs = replace(setup.inputs, problem=Robust(setup.inputs.problem))
        setup = replace(setup, inputs=inputs, notes=(*setup.notes, _ROBUST))
    setup = replace(setup, inputs=replace(setup.inputs, execute=partial(_execute_on, data)))
    chosen.check(setup.inputs, parsed)
    given = {"start": model if chosen.kind == "inversion" else None, "reference": reference}
    return Job(chosen, parsed, setup, {name: kept for name, kept in given.items() if kept})


def execute(
    method: str,
    data: DataTable,
    settings: Mapping[str, Any],
    model: Model | None = None,
    reference: Model | None = None,
    context: Context | None = None,
) -> Result:
    """Prepare a job and run it."""
    return prepare(method, data, settings, model, reference).run(context)


def _execute_on(
    data: DataTable, method: str, settings: Json, model: Model, context: Context
) -> Result:
    return execute(method, data, settings, model, context=context)


def warm_up(on_compile: Callable[[], None]) -> None:
    """Load the kernels by solving a tiny problem; `on_compile` hears if they must be compiled."""
    one = np.ones(1)
    sites, value = (Site("", 0.0, 0.0),), np.ones(1, np.complex128)
    data = DataTable(sites, np.zeros(1, np.int64), one, np.array(["Zxy"]), value, one, 0 * one)
    model = Model.uniform(Mesh(np.array([-1e3, 1e3]), np.array([0.0, 1e3])), 100.0)
    with on_first_compile(on_compile):
        for problem in (SectionProblem(data, model), TensorProblem(data, Freedom.of_levels(model))):
            jacobian = problem.linearize(one).jacobian
            weighted_operator(Columns(jacobian, one > 0), np.ones(2)).there_and_back(
                one, np.ones(2)
            )
            jacobian.rmatvec(jacobian.matvec(one))
        QuantisedMatrix(np.ones((1, FEWEST_COLUMNS), np.float32), one).rmatvec(one)
        Definite(sparse.csc_array(one[None])).solve(one)
        LayeredSounding(data).respond(one[None])
