"""Occam's inversion on synthetic surveys."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import standard_problem
from tellurix_engine.core.method import Context
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.inversion import weighted
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import (
    BLOCK,
    block_survey,
    fresh_rms,
    half_space,
    in_box,
    painted,
)

HOST = [-1000, 1500, 0, 3000]


def invert(data=None, start=None, reference=None, context=None, **settings):
    settings = {"error_floor": 0.03, "tipper_floor": 0.01} | settings
    return execute("occam", data or block_survey(), settings, start, reference, context)


def level(model, box):
    """Return 1 / mean conductivity, which is what MT senses."""
    return 1 / np.mean(1 / model.resistivity_ohm_m[in_box(model, box)])


@pytest.fixture(scope="module")
def plain():
    return invert()


@pytest.fixture(scope="module")
def uniform(plain):
    return Model.uniform(plain.model.mesh, 100)


def test_recovers_the_block(plain):
    assert plain.summary["converged"]
    assert plain.summary["stop_reason"] == "target_reached"
    assert 0.98 < plain.rms <= 1, "the smoothest model fits no better than it must"
    assert fresh_rms(plain.model, plain.observed) == pytest.approx(plain.rms, rel=1e-9)
    # Smoothing spreads the block's conductance beyond its edges: allow a factor of two.
    assert 2.5 < level(plain.model, BLOCK) < 10
    assert 50 < level(plain.model, HOST) < 200
    assert in_box(plain.model, BLOCK).flat[plain.model.resistivity_ohm_m.argmin()]


def test_reports_every_iteration_with_its_true_misfit():
    heard = []

    class Listener(Context):
        def report(self, message, fraction=None, step=None):
            heard.append((fraction, step))

    result = invert(context=Listener(), max_iterations=2)
    assert [step.iteration for _, step in heard] == [0, 1, 2]
    for fraction, step in heard:
        assert 0 <= fraction <= 1
        assert fresh_rms(step.model, result.observed) == pytest.approx(step.rms, rel=1e-9)
    assert result.summary["iterations"] == 2
    assert result.summary["stop_reason"] == "max_iterations"
    assert not result.summary["converged"]


def test_products_give_the_same_model_as_the_stored_jacobian(monkeypatch):
    stored = invert(max_iterations=2).model.resistivity_ohm_m
    monkeypatch.setattr(weighted, "DENSE_BYTES", 0)
    # Single against double precision, magnified by the Krylov recurrence.
    np.testing.assert_allclose(invert(max_iterations=2).model.resistivity_ohm_m, stored, rtol=0.01)


def test_the_reference_fills_in_what_the_data_do_not_see(plain, uniform):
    unseen = [-1e9, 1e9, 0.8 * uniform.mesh.z_centres_m[-1], 1e9]
    result = invert(start=uniform, reference=painted(uniform, unseen, 1e4))
    assert result.summary["converged"]
    # Differences from the reference are smooth, so its step of 100 survives within a factor of 2.
    assert 50 < level(result.model, unseen) / level(plain.model, unseen) < 200


def test_a_strong_pull_brings_the_depths_to_the_reference_resistivity():
    result = invert(reference_resistivity=300, reference_weight=1)
    # The longest period still senses the bottom row a little; the truth there is 100 Ωm.
    assert np.median(result.model.resistivity_ohm_m[-1]) == pytest.approx(300, rel=0.1)


def test_locked_cells_keep_their_starting_values(uniform):
    start = painted(uniform, BLOCK, 7)
    result = invert(start=start, locked=[BLOCK], modes=["TE", "TM"])
    assert result.summary["converged"]
    np.testing.assert_allclose(result.model.resistivity_ohm_m[in_box(start, BLOCK)], 7, rtol=1e-12)


def test_limits_hold_and_are_mentioned(plain):
    free, result = plain.model.resistivity_ohm_m, invert(limits=[6, 130])
    assert free.min() < 6 < 130 < free.max()
    assert result.summary["converged"]
    held = result.model.resistivity_ohm_m
    assert (held.min(), held.max()) == pytest.approx((6, 130))
    assert any("rest on the resistivity limits" in note for note in result.notes)


def test_a_start_outside_the_limits_is_moved_with_a_note(uniform):
    result = invert(start=uniform, limits=[1, 50], max_iterations=0)
    np.testing.assert_allclose(result.model.resistivity_ohm_m, 50)
    assert any("outside the resistivity limits" in note for note in result.notes)


def test_an_unreachable_target_gives_a_smooth_model_and_a_reason():
    data = block_survey()
    spoilt = (data.site == 3) & data.has("Zxy")
    data = replace(data, value=np.where(spoilt, data.value.conj(), data.value))
    result = invert(data, prepare="none")
    assert not result.summary["converged"]
    assert result.summary["stop_reason"] in ("stalled", "no_descent")
    assert result.rms <= 1.2 * min(step["rms"] for step in result.summary["history"])
    assert fresh_rms(result.model, result.observed) == pytest.approx(result.rms, rel=1e-9)
    assert "above the target" in result.sentence
    assert "Sites S3, " in result.sentence


def test_no_iterations_reports_the_given_model(uniform):
    start = painted(uniform, BLOCK, 0.01)  # Below the default limits, which must widen.
    result = invert(start=start, max_iterations=0)
    assert (result.summary["iterations"], result.summary["forward_solves"]) == (0, 1)
    assert result.rms == pytest.approx(fresh_rms(start, result.observed), rel=1e-9)
    np.testing.assert_allclose(result.model.resistivity_ohm_m, start.resistivity_ohm_m)


def test_a_start_that_already_fits_is_smoothed(plain):
    rough = invert(target_rms=0.9)
    result = invert(start=rough.model, reference_resistivity=100)
    assert result.summary["history"][0]["rms"] < 0.95
    assert 0.98 < result.rms <= 1
    # Each search stops when its roughness is steady to 5%.
    assert result.summary["roughness"] == pytest.approx(plain.summary["roughness"], rel=0.1)


@pytest.mark.parametrize("start", [None, 1000])
@pytest.mark.parametrize("sites", [[0], [0, 1000, 2000]], ids=["one site", "three sites"])
def test_half_space_data_give_the_half_space(sites, start):
    result = invert(half_space(sites, 30), start_resistivity=start, reference_resistivity=30)
    assert result.summary["converged"]
    assert result.summary["iterations"] <= (8 if start else 0)
    np.testing.assert_allclose(result.model.resistivity_ohm_m, 30, rtol=0.06)  # The error in ρ.


def test_one_site_sees_the_block_beneath_it():
    data = block_survey()
    result = invert(data.select(data.site == 3), modes=["TE"])
    assert result.summary["converged"]
    assert level(result.model, [-1e4, 2e4, 1000, 3000]) < level(result.model, [-1e4, 2e4, 0, 500])


@pytest.mark.parametrize(
    ("mode", "components"),
    [
        ("TE", {"Zxy"}),
        ("TM", {"Zyx"}),
        ("det", {"Zdet"}),
        ("tipper", {"Ty"}),
        ("full", {"Zxx", "Zxy", "Zyx", "Zyy"}),
    ],
)
def test_each_mode_fits_and_finds_the_block(mode, components):
    # The noise of 112 numbers has an RMS of 1 ± 0.07, and no model fits that of a diagonal.
    result = invert(modes=[mode], target_rms=1.1)
    assert set(result.observed.component) == components
    assert result.summary["converged"]
    # Truly a twentieth. The tipper sees only lateral contrast, and recovers the least of it.
    assert level(result.model, BLOCK) < level(result.model, HOST) / (3 if mode == "tipper" else 4)


def test_locking_everything_is_refused():
    with pytest.raises(InputError, match="covers every cell"):
        invert(locked=[[-1e9, 1e9, 0, 1e9]])


@pytest.mark.long
def test_the_standard_problem():
    data, truth = standard_problem.load()
    result = invert(data, Model.uniform(truth.mesh, 100), error_floor=0)
    assert result.rms <= 1.05
    # The half-space is 0.49 decades from the truth, and a converged smooth model 0.25.
    assert standard_problem.model_error(result.model, truth, data) <= 0.26


@pytest.mark.long
def test_the_standard_data_fit_with_defaults():
    assert execute("occam", standard_problem.load()[0], {}).summary["converged"]
