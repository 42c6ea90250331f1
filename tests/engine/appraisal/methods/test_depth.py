"""The depth test, against layered earths and fresh forward solves."""

from dataclasses import replace

import numpy as np
import pytest

import tellurix
from benchmarks.layered_reference import layered_impedance
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.runs.request import execute
from tests.engine.appraisal.blocks import appraise, smooth
from tests.engine.inversion.surveys import fresh_rms, half_space, padded_mesh

ROUND_THE_BLOCK = [3000.0, 9000.0, 500.0, 5000.0]


def test_the_curve_over_a_half_space_is_that_of_two_layers():
    data = half_space([0, 1000], 100)
    model = Model.uniform(
        padded_mesh(np.arange(-1e3, 2001, 500), np.arange(0, 501, 100.0), 5e5), 100
    )
    summary = execute("depth", data, {"resistivity": 1, "refit": False}, model).summary
    periods = np.unique(data.period_s)
    seen = layered_impedance([], [100], periods)
    expected = {}
    for point in summary["curve"]:
        made = layered_impedance([point["depth_m"]], [100, 1], periods)
        missed = np.abs(np.log(made / seen)) / 0.05
        expected[point["depth_m"]] = np.sqrt(np.mean(missed**2) / 2)
        # The solver is good to 1e-6 in Z on layers, and an error is 5% of Z.
        assert point["rms"] == pytest.approx(expected[point["depth_m"]], abs=1e-4)
    assert summary["depth_m"] == min(depth for depth, rms in expected.items() if rms <= 1.05)


@pytest.mark.long
def test_a_block_must_reach_into_its_true_depths_and_a_refit_needs_less(tmp_path):
    result = appraise("depth", region=ROUND_THE_BLOCK, resistivity=100)
    summary = result.summary
    # The block lies at 1 to 3 km. Its smooth image reaches deeper; a refit can pack it higher.
    assert 500 < summary["refitted_depth_m"] < summary["depth_m"] < 6000
    assert 1500 < summary["refitted_depth_m"] < 3500
    for refit in summary["refits"]:
        is_allowed = refit["evidence"] <= summary["threshold"]
        assert is_allowed == (refit["depth_m"] >= summary["refitted_depth_m"])
    y, z = np.meshgrid(result.model.mesh.y_centres_m, result.model.mesh.z_centres_m)
    for name, depth in (("cut", summary["depth_m"]), ("refitted", summary["refitted_depth_m"])):
        model = result.models[name]
        below = (y > 3000) & (y < 9000) & (z > depth)
        np.testing.assert_allclose(model.resistivity_ohm_m[below], 100, rtol=1e-12)
        assert fresh_rms(model, result.observed) <= summary["rms_limit"]
    assert (tellurix.save(result, tmp_path) / "curve.png").exists()


@pytest.mark.long
def test_a_refit_never_needs_more_depth_than_the_data_sense():
    """The edge of a resistive floor is the user's own, and no evidence against it."""
    summary = appraise("depth", resistivity=3000).summary
    assert 3000 < summary["refitted_depth_m"] <= summary["curve"][-1]["depth_m"]
    assert summary["refitted_depth_m"] < 1.3 * summary["depth_m"]  # To a layer.


def test_a_model_that_does_not_fit_is_refused():
    wrong = replace(smooth().model, resistivity_ohm_m=10 * smooth().model.resistivity_ohm_m)
    with pytest.raises(InputError, match="does not fit these data"):
        tellurix.appraise("depth", smooth(), wrong, progress=False)
