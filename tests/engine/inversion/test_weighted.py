"""Which form the weighted Jacobian takes, and what rounding it does to an inversion."""

import numpy as np
import pytest

from tellurix_engine.earth.model import Model
from tellurix_engine.inversion import weighted
from tellurix_engine.linalg.jacobians import Columns, DenseJacobian
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import padded_mesh, painted, rows, with_errors


@pytest.mark.parametrize("share", [1.0, 0.9, 0.5, 0.1])
@pytest.mark.parametrize("is_rough", [False, True])
def test_only_a_rough_operator_is_rounded(share, is_rough, monkeypatch):
    monkeypatch.setattr(weighted, "CACHED_BYTES", 0)
    random = np.random.default_rng(0)
    matrix, errors = random.uniform(1, 2, (30, 300)), random.uniform(1, 9, 30)
    keep = random.random(300) < share
    operator = weighted.weighted_operator(Columns(DenseJacobian(matrix), keep), errors, is_rough)
    found = np.array([operator.rmatvec(unit) for unit in np.eye(30)])
    worst = np.abs(found * errors[:, None] / matrix[:, keep] - 1).max()
    # Half the last of 8 bits, or a few of the last of 24. Thirty columns are too few to round.
    assert 2**-9 < worst < 2**-8 if is_rough and share > 0.1 else worst < 3e-7


def test_rounding_does_not_change_what_an_inversion_finds(monkeypatch):
    mesh = padded_mesh(np.arange(-8e3, 8001, 1000.0), np.arange(0, 6001, 500.0), 1e5)
    start = Model.uniform(mesh, 100)
    truth = painted(start, [-2e3, 2e3, 1e3, 3e3], 5)
    exact = forward(truth, rows(np.linspace(-6e3, 6e3, 7), np.geomspace(0.03, 30, 8)))
    data, found = with_errors(exact, 0.03 * np.abs(exact.value), seed=0), []
    for cached_bytes in (10**9, 0):
        monkeypatch.setattr(weighted, "CACHED_BYTES", cached_bytes)
        settings = {"error_floor": 0, "check_mesh": False, "residuals": "linear"}
        found.append(execute("occam", data, settings, start))
    single, rounded = found
    assert rounded.summary["stop_reason"] == "target_reached"
    assert rounded.summary["iterations"] == single.summary["iterations"]
    decades = np.log10(rounded.model.resistivity_ohm_m / single.model.resistivity_ohm_m)
    # The body stands out by 1.3 decades, and steps that are off by 0.4% of that are corrected.
    assert 0 < np.abs(decades).max() < 0.02
