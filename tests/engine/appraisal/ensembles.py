"""A small conductor under five sites, for the tests of ensembles."""

from functools import cache

import numpy as np

from tellurix_engine.earth.model import Model
from tellurix_engine.physics.setup import forward
from tests.engine.inversion.surveys import padded_mesh, painted, rows, with_errors

BODY, REGION = [-3e3, 3e3, 2e3, 5e3], [-7e3, 7e3, 500, 8e3]
SETTINGS = {"region": REGION, "levels": [10, 100], "count": 4, "error_floor": 0}


@cache
def conductor():
    """Return data with 3% noise, and the true model: 10 Ωm in 100 Ωm."""
    mesh = padded_mesh(np.arange(-8e3, 8001, 1e3), np.arange(0, 9001, 500.0), 1e5)
    model = painted(Model.uniform(mesh, 100), BODY, 10)
    exact = forward(model, rows(np.linspace(-6e3, 6e3, 5), np.geomspace(0.1, 100, 8)))
    return with_errors(exact, 0.03 * np.abs(exact.value), seed=0), model


def assert_same_members(found, expected, rtol=0):
    assert [(m.index, m.accepted, list(m.stages)) for m in found] == [
        (m.index, m.accepted, list(m.stages)) for m in expected
    ]
    for ours, theirs in zip(found, expected, strict=True):
        for numbers in (
            lambda member: member.trial.resistivity_ohm_m,
            lambda member: member.model.resistivity_ohm_m,
            lambda member: [member.kept, *member.stages.values()],
        ):
            np.testing.assert_allclose(numbers(ours), numbers(theirs), rtol=rtol)
