"""The feature test, mostly on the two-block cases of Muñoz & Rath (2006)."""

from functools import cache

import numpy as np
import pytest

from tellurix_engine.core.method import Context
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import Cancelled, InputError
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute, prepare
from tests.engine.inversion.surveys import (
    fresh_rms,
    in_box,
    padded_mesh,
    painted,
    rows,
    with_errors,
)

UPPER, LOWER = [-20e3, 20e3, 2e3, 12e3], [-10e3, 10e3, 16e3, 22e3]
SCREENED, EXPOSED = (1, 10), (10, 1)
"""The resistivities of the upper and the lower block."""
SEEDS = pytest.mark.parametrize("seed", [0, None], ids=["noisy", "noise-free"])


@cache
def two_blocks(blocks, seed):
    mesh = padded_mesh(np.arange(-30e3, 30_001, 2e3), np.arange(0, 30_001, 1e3), 3e6)
    model = painted(painted(Model.uniform(mesh, 100), UPPER, blocks[0]), LOWER, blocks[1])
    exact = forward(model, rows([-10e3, 0, 10e3], np.geomspace(1 / 32, 1e5, 14)))
    return with_errors(exact, 0.025 * np.abs(exact.value), seed), model


def appraise(blocks, seed=0, context=None, **settings):
    data, model = two_blocks(blocks, seed)
    settings = {"region": LOWER, "resistivity": 100, "error_floor": 0} | settings
    return execute("feature", data, settings, model, context=context)


default = cache(appraise)


def test_checking_the_base_first_costs_no_second_solve(monkeypatch):
    data, model = two_blocks(SCREENED, 0)
    job = prepare("depth", data, {"refit": False, "error_floor": 0}, model)
    inputs, solved = job.setup.inputs, []
    linearize = inputs.problem.linearize
    with monkeypatch.context() as patch:
        patch.setattr(inputs.problem, "linearize", lambda at: solved.append(at) or linearize(at))
        job.check_base()
        job.run()
    assert sum(np.array_equal(at, inputs.parameters) for at in solved) == 1
    assert "linear" not in inputs.__getstate__()


@SEEDS
def test_a_screened_block_is_not_required(seed):
    result = default(SCREENED, seed)
    summary = result.summary
    assert summary["verdict"] == "not_required"
    assert summary["evidence"] < summary["threshold"]
    assert summary["restored"] == pytest.approx(0.04, abs=0.02)  # From another solver and mesh.
    assert summary["rms"]["refitted"] <= summary["rms_limit"] == 1.05
    assert (summary["rms"]["trial"] > 1.05) == (seed is not None), "the trial alone would mislead"


@pytest.mark.long
@SEEDS
def test_an_exposed_block_is_needed_though_its_projection_fits(seed):
    result = default(EXPOSED, seed, residuals="linear")  # As in the reference.
    summary = result.summary
    # With noise, three sites cannot tell it from a conductor beside the box.
    assert summary["verdict"] == ("required" if seed is None else "replaceable")
    assert summary["evidence"] == pytest.approx(summary["misfit_rise"] + summary["structure_rise"])
    assert summary["restored"] == pytest.approx(0.99, abs=0.01)  # From another solver and mesh.
    assert summary["rms"]["trial"] > 5
    assert summary["rms"]["projected"] <= 1.05


@pytest.mark.long
def test_a_feature_that_only_a_new_body_makes_up_for_is_replaceable():
    result = appraise(EXPOSED, threshold=1000)
    summary = result.summary
    assert (summary["verdict"], summary["threshold"]) == ("replaceable", 1000)
    place, (before, after) = summary["largest_change_at_m"], summary["largest_change_ohm_m"]
    assert after < before / 5
    assert abs(place["y"]) < 20e3, "the conductor moves next to the region"
    assert 10e3 < place["z"] < 26e3


@pytest.mark.parametrize("blocks", [SCREENED, EXPOSED], ids=str)
def test_every_misfit_is_that_of_the_stored_model(blocks):
    result = default(blocks, 0)
    assert set(result.summary["rms"]) >= {"base", "trial", "projected", "refitted", "optimum"}
    for name, rms in result.summary["rms"].items():
        model = result.models["model" if name == "base" else name]
        assert fresh_rms(model, result.observed) == pytest.approx(rms, rel=1e-9)
    inside = in_box(result.model, LOWER)
    for name in ("trial", "refitted"):
        np.testing.assert_allclose(result.models[name].resistivity_ohm_m[inside], 100)


@pytest.mark.parametrize("blocks", [SCREENED, EXPOSED], ids=str)
def test_the_projected_model_is_that_of_the_dense_svd(blocks):
    result = default(blocks, 0)
    inputs = prepare("feature", result.observed, result.settings, result.model).setup.inputs
    jacobian = inputs.problem.linearize(inputs.parameters).jacobian.dense()
    _, s, vt = np.linalg.svd(jacobian / inputs.problem.observations.errors[:, None], False)
    seen = vt[s > 1e-3 * s[0]]
    base, trial, projected = (
        np.log(result.models[name].resistivity_ohm_m).ravel()
        for name in ("model", "trial", "projected")
    )
    assert result.summary["rank"] == len(seen)
    # The test itself works in single precision.
    np.testing.assert_allclose(projected, trial - (seen @ (trial - base)) @ seen, atol=1e-3)


@pytest.mark.long
def test_the_refit_keeps_to_limits_and_locks():
    result = appraise(EXPOSED, limits=[0.9, 1000], locked=[UPPER])
    summary, refitted = result.summary, result.models["refitted"]
    assert (summary["verdict"], summary["refit_stop_reason"]) == ("required", "converged")
    assert refitted.resistivity_ohm_m[~in_box(refitted, UPPER)].min() >= 0.9 - 1e-9
    np.testing.assert_allclose(refitted.resistivity_ohm_m[in_box(refitted, UPPER)], 10)
    assert "locked regions" in summary["assumes"]


def test_a_test_of_locked_cells_says_that_it_replaces_them():
    result = appraise(EXPOSED, locked=[LOWER], through="forward")
    cells = in_box(result.model, LOWER).sum()
    assert any(f"{cells} locked cells among its {cells}," in note for note in result.notes)
    assert "locked" not in str(appraise(EXPOSED, locked=[UPPER], through="forward").notes)


def test_a_search_cut_short_says_so():
    result = appraise(EXPOSED, max_iterations=1)
    assert result.summary["verdict"] == "required"
    assert result.summary["refit_stop_reason"] == "max_iterations"
    assert any("Allow more" in note for note in result.notes)


def test_limits_that_the_base_model_breaks_hold_for_both_models_compared():
    result = appraise(SCREENED, limits=[1.5, 1000], max_iterations=1)
    for name in ("optimum", "refitted"):
        assert result.models[name].resistivity_ohm_m.min() == pytest.approx(1.5)


@pytest.mark.parametrize("method", ["feature", "bounds"])
@pytest.mark.parametrize(("y0", "y1", "gap"), [(20, 28, 10), (-28, -16, 6), (8, 28, None)])
def test_a_region_beyond_the_sites_is_mentioned(method, y0, y1, gap):
    data, model = two_blocks(SCREENED, 0)  # The sites run from −10 to 10 km.
    own = (
        {"resistivity": 110, "through": "forward"}
        if method == "feature"
        else {"extreme": True, "quick": True, "limits": [1, 110]}
    )
    settings = {"region": [1e3 * y0, 1e3 * y1, 24e3, 28e3], "error_floor": 0, **own}
    notes = execute(method, data, settings, model).notes
    said = [note.split(" the outermost")[0] for note in notes if "outermost sites" in note]
    assert said == [f"The region lies {gap} km beyond"] * bool(gap)


def test_a_polygon_selects_the_cells_inside_it():
    result = appraise(SCREENED, region=[[-10e3, 16e3], [10e3, 16e3], [-10e3, 22e3]])
    y, z = np.meshgrid(result.model.mesh.y_centres_m, result.model.mesh.z_centres_m)
    inside = (y > -10e3) & (z > 16e3) & ((y + 10e3) / 20e3 + (z - 16e3) / 6e3 < 1 - 1e-9)
    on_edge = np.isclose((y + 10e3) / 20e3 + (z - 16e3) / 6e3, 1)
    replaced = result.models["trial"].resistivity_ohm_m != result.model.resistivity_ohm_m
    assert np.array_equal(replaced[~on_edge], inside[~on_edge])
    assert result.summary["cells"] == replaced.sum()


def test_the_default_resistivity_is_that_of_the_surroundings():
    found = appraise(SCREENED, resistivity=None).summary["resistivity"]
    assert 100 / 1.6 < found < 100 * 1.6  # The search may move it by a factor of 1.5.


def test_the_limit_follows_a_base_model_that_fits_poorly():
    data, model = two_blocks(SCREENED, 0)
    poor = painted(model, UPPER, 1.3)
    settings = {"region": LOWER, "error_floor": 0}
    with pytest.raises(InputError, match="does not fit these data"):
        execute("feature", data, settings, poor)
    result = execute("feature", data, settings | {"max_base_rms": 5}, poor)
    assert result.summary["rms_limit"] == pytest.approx(1.05 * fresh_rms(poor, data))
    assert any("fits poorly" in note for note in result.notes)


def test_cancel_reaches_the_refit():
    class Impatient(Context):
        refitting = False

        def report(self, message, fraction=None, step=None):
            self.refitting = step is not None

        def check_cancelled(self):
            if self.refitting:
                raise Cancelled

    with pytest.raises(Cancelled):
        appraise(EXPOSED, context=Impatient())


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"region": [-10, 10, 16, 22]}, "holds no cell's centre.*in metres"),
        ({"region": [-1e9, 1e9, 0, 1e9]}, "cover the whole model"),
        ({"region": [24e3, 28e3, 2e3, 6e3]}, "already has 100 Ωm"),
        ({"region": [1, 2, 3]}, "a region is a box"),
        ({"locked": [[0, 1, 0, 1]]}, "Locked region 1"),
        ({"limits": [100, 10]}, "rising"),
        ({"resistivity": -1}, "resistivity cannot be -1"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        appraise(SCREENED, **settings)


def test_needs_a_model():
    with pytest.raises(InputError, match="Give the model"):
        prepare("feature", two_blocks(SCREENED, 0)[0], {"region": LOWER})
