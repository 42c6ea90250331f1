"""The furthest models that fit, solved again and set against a brute-force optimiser."""

import json
from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize

import tellurix
from tellurix.cli.main import main
from tellurix_engine.appraisal.bulk import Bulk, Pulled
from tellurix_engine.appraisal.methods.bounds import extreme as bounds_extreme
from tellurix_engine.appraisal.methods.bounds import method as bounds
from tellurix_engine.core.method import Context, Inputs
from tellurix_engine.earth.regions import contains
from tellurix_engine.errors import InputError
from tests.engine.appraisal.blocks import appraise, smooth
from tests.engine.inversion.surveys import fresh_rms, in_box
from tests.engine.inversion.toy import Blur

BLOCK = [3900.0, 8100.0, 1000.0, 3000.0]
"""The block of 5 Ωm, with the whole of the columns that its sides pass through."""
BODY = [2.0, 6.0, 1.0, 3.0]
"""The toy problem's raised part."""


def bulk_of(model, box):
    inside = in_box(model, box)
    area = np.outer(np.diff(model.mesh.z_edges_m), np.diff(model.mesh.y_edges_m))[inside]
    return area.sum() / (area / model.resistivity_ohm_m[inside]).sum()


def roughness(log_grid):
    return sum(np.sum(np.diff(log_grid, axis=axis) ** 2) for axis in (0, 1))


@cache
def of_the_block():
    return appraise("bounds", region=BLOCK, extreme=True)


def test_the_bounds_hold_the_truth_and_each_extreme_is_what_it_claims():
    result = of_the_block()
    summary, base = result.summary, roughness(np.log(result.model.resistivity_ohm_m))
    fixed = summary["fixed"]
    assert summary["low"] <= fixed["low"] < summary["base"] < fixed["high"] < summary["high"]
    assert summary["low"] < 5 < summary["high"]
    assert not any(summary["open"].values())
    for name in ("low", "high"):
        for model, claimed in (
            (result.models[name], summary),
            (result.models[f"{name}_fixed"], fixed),
        ):
            assert bulk_of(model, BLOCK) == pytest.approx(claimed[name], rel=1e-9)  # Rounding.
            assert fresh_rms(model, result.observed) <= summary["rms_limit"]
            assert roughness(np.log(model.resistivity_ohm_m)) <= 3 * base
        ratio = result.models[f"{name}_fixed"].resistivity_ohm_m / result.model.resistivity_ohm_m
        np.testing.assert_allclose(ratio[~in_box(result.model, BLOCK)], 1, rtol=1e-12)
        # Bisection ends within 1% of the crossing, where the RMS changes more slowly than that.
        assert summary["rms"][f"{name}_fixed"] == pytest.approx(summary["rms_limit"], rel=0.01)


@pytest.mark.long
def test_the_free_extremes_are_those_of_a_constrained_optimiser():
    toy = Blur()
    settings = bounds.BoundsSettings(region=BODY, max_roughness=1.5, tolerance=1.3, extreme=True)
    summary = bounds.run(Inputs(toy, toy.truth), settings, Context()).summary
    inside = contains(BODY, toy.geometry.centres_m)
    allowed = 1.5 * roughness(toy.truth.reshape(toy.shape))
    constraints = [
        {
            "type": "ineq",
            "fun": lambda m: summary["rms_limit"] - toy.observations.rms(toy.matrix @ m),
        },
        {"type": "ineq", "fun": lambda m: 1 - roughness(m.reshape(toy.shape)) / allowed},
    ]
    for name, sign in (("low", -1), ("high", 1)):
        best = minimize(
            lambda m, sign=sign: sign * np.log(np.exp(-m[inside]).mean()),
            toy.truth,
            constraints=constraints,
            method="SLSQP",
            options={"maxiter": 500},
        )
        assert best.success
        # The search stops within 4% of the crossing, and aims 1% inside the roughness allowed.
        assert np.log(summary[name]) == pytest.approx(-sign * best.fun, abs=0.06)


def test_the_pull_has_the_derivative_of_its_value():
    toy, random = Blur(), np.random.default_rng(0)
    pulled = Pulled(toy, Bulk(contains(BODY, toy.geometry.centres_m), toy.geometry), 1.0)
    m, step = random.standard_normal((2, len(toy.truth)))
    jacobian, weights = pulled.linearize(m).jacobian, random.standard_normal(61)
    slope = (pulled.predict(m + 1e-5 * step) - pulled.predict(m - 1e-5 * step)) / 2e-5
    np.testing.assert_allclose(jacobian.matvec(step), slope, atol=1e-8)  # Step² and rounding.
    np.testing.assert_allclose(jacobian.dense() @ step, slope, atol=1e-8)
    assert jacobian.rmatvec(weights) @ step == pytest.approx(weights @ slope, abs=1e-7)


@pytest.mark.long
def test_a_region_that_the_data_cannot_see_is_open_and_the_command_writes_its_models(tmp_path):
    tellurix.save(smooth(), tmp_path / "base")
    mesh = smooth().model.mesh
    corner = [mesh.y_edges_m[0], mesh.y_edges_m[1], mesh.z_edges_m[-2], mesh.z_edges_m[-1]]
    words = ["appraise", "bounds", f"{tmp_path}/base/observed.csv", "--model", f"{tmp_path}/base"]
    settings = {"region": corner, "limits": [1, 2000], "error_floor": 0, "extreme": True}
    for name, value in settings.items():
        words += ["--set", f"{name}={json.dumps(value)}"]
    assert main([*words, "-o", f"{tmp_path}/out", "--quiet"]) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["open"] == {"low": True, "high": True}
    assert "(open)" in summary["sentence"]
    for name, limit in (("low", 1), ("high", 2000)):
        model = tellurix.read_model(tmp_path / f"out/{name}.json")
        assert bulk_of(model, corner) == pytest.approx(limit) == summary[name]
    assert (tmp_path / "out/curve.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_a_bound_that_follows_the_resistivity_limit_is_open():
    """The data see the top of this region, but not its bulk, which lies far below."""
    region = [*BLOCK[:3], 1e5]
    found = [
        appraise(
            "bounds", region=region, limits=[low, 1e5], max_roughness=100, quick=True, extreme=True
        ).summary
        for low in (1, 0.1)
    ]
    assert found[1]["low"] < found[0]["low"] / 3
    for summary in found:
        assert summary["low"] > 1.03 * summary["limits"][0]  # Not every cell is on the limit.
        assert summary["open"]["low"]
        assert "(open) S" in summary["sentence"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"region": [0, 1, 0, 1]}, "holds no cell"),
        ({"region": [1e8, 2e8, 0, 1e3]}, "within the model"),
        ({"region": BLOCK, "locked": [BLOCK]}, "overlaps a locked region"),
        ({"region": BLOCK, "limits": [50, 60]}, "Widen"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        appraise("bounds", **settings)


@pytest.mark.parametrize(("high", "warns"), [(40.0, False), (4000.0, True)])
def test_a_free_range_far_beyond_the_fixed_one_is_explained(high, warns):
    ends = {
        "low": 5.0,
        "high": 12.0,
        "open": {"low": False, "high": False},
        "conductance_s": [1, 2],
    }
    summary = {"quantity": "resistivity", "base": 9.0, "rms_limit": 1.05, "max_roughness": 3}
    sentence = bounds_extreme._sentence(summary | ends | {"high": high, "fixed": ends})
    assert ("large changes outside the region" in sentence) == warns
