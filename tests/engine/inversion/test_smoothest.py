"""The search, on a linear problem whose answer dense least squares gives."""

import numpy as np
import pytest
from scipy.optimize import brentq, lsq_linear

from tellurix_engine.core.method import Context, Inputs
from tellurix_engine.core.problem import Limited, Locked
from tellurix_engine.errors import Cancelled
from tellurix_engine.inversion import weighted
from tellurix_engine.inversion.methods import occam
from tellurix_engine.inversion.regularisation.regularizer import Regularizer
from tellurix_engine.inversion.smoothest import SmoothestSearch, has_stalled
from tellurix_engine.linalg.jacobians import DenseJacobian
from tests.engine.inversion.toy import Blur

PULL, TARGET = 0.01, 1.2
TOY = Blur()
NOTHING = np.zeros(40, dtype=bool)
CORNER = np.arange(40) % 8 < 2


def roughening(free, lateral=1.0):
    """Return L, with ‖L m‖² the structure of the free cells; no difference touches another."""
    cells = np.eye(40).reshape(5, 8, 40)
    across, down = np.diff(cells, axis=1).reshape(-1, 40), np.diff(cells, axis=0).reshape(-1, 40)
    whole = np.vstack([np.sqrt(lateral) * across, down, np.sqrt(PULL) * np.eye(40)])
    return whole[~whole[:, ~free].any(axis=1)][:, free]


def dense_answer(rms, locked, limits):
    """Return the free parameters of least structure that have this misfit."""
    data, rough = TOY.observations, roughening(~locked)
    a = TOY.matrix / data.errors[:, None]
    b = data.values / data.errors - a[:, locked] @ TOY.truth[locked]

    def solve(log_alpha):
        stacked = np.vstack([a[:, ~locked], np.exp(log_alpha / 2) * rough])
        return lsq_linear(stacked, np.r_[b, np.zeros(len(rough))], limits, "bvls").x

    def excess(log_alpha):
        return np.sqrt(np.mean((b - a[:, ~locked] @ solve(log_alpha)) ** 2)) - rms

    return solve(brentq(excess, -15, 15))


def search(locked=NOTHING, limits=(-20, 20), target=TARGET):
    problem = Limited(Locked(TOY, locked, TOY.truth), *np.outer(limits, np.ones(np.sum(~locked))))
    zero = np.zeros(len(problem.geometry))
    found = SmoothestSearch(problem, Regularizer(problem.geometry, zero, PULL), zero, target, 40)
    list(found)
    return found


def test_structure_is_squared_differences_plus_the_pull():
    m, reference = np.random.default_rng(0).standard_normal((2, 40))
    expected = np.sum((roughening(~NOTHING, lateral=3.0) @ (m - reference)) ** 2)
    assert Regularizer(TOY.geometry, reference, PULL, 3.0)(m) == pytest.approx(expected)


@pytest.mark.parametrize("limits", [(-20, 20), (-0.05, 2.05)], ids=["free", "limited"])
@pytest.mark.parametrize("locked", [NOTHING, CORNER], ids=["unlocked", "locked"])
def test_finds_the_dense_answer(locked, limits):
    found = search(locked, limits)
    best, exact = found.best, dense_answer(found.best.rms, locked, limits)
    assert found.stop_reason == "target_reached"
    assert 0.98 * TARGET < best.rms <= TARGET
    assert limits[0] <= best.parameters.min() <= best.parameters.max() <= limits[1]
    assert (exact.min() == limits[0]) == (limits[1] < 20), "the limits must bite where given"
    # The basis stops within 1% of the least objective, which is about 2% of the structure.
    assert best.structure == pytest.approx(np.sum((roughening(~locked) @ exact) ** 2), rel=0.02)
    assert np.linalg.norm(best.parameters - exact) < 0.03 * np.linalg.norm(exact)


def test_products_give_the_same_model_as_the_stored_jacobian(monkeypatch):
    stored = search(CORNER).best.parameters
    monkeypatch.setattr(weighted, "DENSE_BYTES", 0)
    monkeypatch.delattr(DenseJacobian, "dense")
    # The two differ by the single precision of the stored matrix.
    np.testing.assert_allclose(search(CORNER).best.parameters, stored, atol=1e-3)


def test_a_target_below_the_least_misfit_ends_near_the_least():
    data = TOY.observations
    least = lsq_linear(TOY.matrix / data.errors[:, None], data.values / data.errors, (0, 1), "bvls")
    found = search(limits=(0, 1), target=0.1)
    assert found.stop_reason in ("stalled", "no_descent")
    # A stall is under 2% gained, and the model chosen may be 1% above the least found.
    assert found.best.rms == pytest.approx(data.rms(TOY.predict(least.x)), rel=0.03)


def test_a_start_just_above_the_target_takes_one_step():
    """Little can be gained here, and the first step must still ask for some of it."""
    start = dense_answer(0.72, NOTHING, (-20, 20))
    found = SmoothestSearch(TOY, Regularizer(TOY.geometry, start, PULL), start, 0.71, 1)
    assert list(found)[1].rms <= 0.71


def test_a_slow_search_is_given_up_unless_it_is_nearly_there():
    slow = list(1.2 - 0.005 * np.arange(8))
    assert has_stalled(slow, 1.05)
    assert not has_stalled(slow, 1.16), "the target is one more iteration away"


def test_cancel_stops_at_the_next_iteration():
    steps = []

    class Impatient(Context):
        def report(self, message, fraction=None, step=None):
            steps.append(step.iteration)

        def check_cancelled(self):
            if len(steps) == 2:
                raise Cancelled

    with pytest.raises(Cancelled):
        occam.run(Inputs(TOY, np.zeros(40)), occam.OccamSettings(), Impatient())
    assert steps == [0, 1]
