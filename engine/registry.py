"""The methods by name, and the one way to run any of them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from engine.appraisal import feature
from engine.data.table import DataTable, Site
from engine.earth.mesh import Mesh
from engine.earth.model import Model
from engine.inversion import occam
from engine.linalg.compiled import on_first_compile
from engine.method import Context, Method, Result
from engine.physics.section.problem import SectionProblem
from engine.physics.setup import Setup, set_up
from engine.settings import refuse_unknown

METHODS: dict[str, Method[Any]] = {method.name: method for method in (occam.METHOD, feature.METHOD)}


def method_named(name: str, kind: str | None = None) -> Method[Any]:
    """Return a method, of one kind if given, or raise an `InputError` that lists the choices."""
    choices = [key for key, method in METHODS.items() if kind in (None, method.kind)]
    refuse_unknown([name], choices, f"{kind} method" if kind else "method")
    return METHODS[name]


def prepare(
    method: str,
    data: DataTable,
    settings: Mapping[str, Any],
    model: Model | None = None,
    reference: Model | None = None,
) -> Setup:
    """Do all that comes before the first solve, raising any `InputError` that a run would."""
    chosen = method_named(method)
    parsed = chosen.settings.parse(settings)
    setup = set_up(data, parsed, model, reference)
    chosen.check(setup.inputs, parsed)
    return setup


def execute(
    method: str,
    data: DataTable,
    settings: Mapping[str, Any],
    model: Model | None = None,
    reference: Model | None = None,
    context: Context | None = None,
) -> Result:
    """Run a method on a profile. `model` starts an inversion, or is the one to appraise."""
    chosen = method_named(method)
    parsed = chosen.settings.parse(settings)
    setup = set_up(data, parsed, model, reference)
    found = chosen.run(setup.inputs, parsed, context or Context())
    return Result(
        **vars(found) | {"notes": setup.notes + found.notes},
        method=method,
        settings=parsed.to_json(),
        observed=setup.observed,
    )


def warm_up(on_compile: Callable[[], None]) -> None:
    """Load the kernels by solving a tiny problem; `on_compile` hears if they must be compiled."""
    one = np.ones(1)
    data = DataTable(
        (Site("", 0.0, 0.0),), np.zeros(1, np.int64), one, np.array(["Zxy"]), one + 0j, one, 0 * one
    )
    model = Model.uniform(Mesh(np.array([-1e3, 1e3]), np.array([0.0, 1e3])), 100.0)
    with on_first_compile(on_compile):
        jacobian = SectionProblem(data, model).linearize(one).jacobian
        jacobian.dense(np.float32)
        jacobian.rmatvec(jacobian.matvec(one))
