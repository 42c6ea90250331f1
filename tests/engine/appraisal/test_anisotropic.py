"""The appraisals on anisotropic models. Each model that they return is solved again."""

import numpy as np
import pytest

from tellurix_engine.appraisal.methods.bounds.ratio import Ratio
from tellurix_engine.appraisal.methods.ensemble.method import preview
from tellurix_engine.appraisal.methods.resolution.tensors import PARAMETER_MEASURES
from tellurix_engine.earth.anisotropy.tensors import NAMES, ratio, resistivity_tensor
from tellurix_engine.earth.meshing.editing import cells_of
from tellurix_engine.earth.regions import contains
from tellurix_engine.errors import InputError
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import execute, prepare
from tests.engine.anisotropic import BESIDE, BOX, HOST, box, invert, inverted, measured, true_rms

INSIDE = cells_of(BOX, HOST, "")
ROUND_IT = (-4e3, 4e3, 0, 7e3)


def appraise(method, run=None, **settings):
    run = run or inverted()
    return execute(
        method, run.observed, METHODS[method].inherited(run.settings) | settings, run.model
    )


def mean_ratio(model):
    area = np.outer(np.diff(model.mesh.z_edges_m), np.diff(model.mesh.y_edges_m))
    return np.exp(np.average(np.log(ratio(model.six)), weights=area * INSIDE))


@pytest.mark.long
def test_the_box_needs_its_anisotropy():
    result = appraise("feature", trial="isotropic")
    assert result.summary["verdict"] == "required"
    assert "with the whole model isotropic" in result.sentence
    np.testing.assert_allclose(ratio(result.models["refitted"].six), 1)
    rms = result.summary["rms"]
    assert true_rms(result.models["refitted"]) == pytest.approx(rms["refitted"])
    assert rms["refitted"] < rms["trial"]


@pytest.mark.long
def test_an_isotropic_box_does_not():
    result = appraise("feature", invert(data=measured(10.0)), trial="isotropic")
    assert result.summary["verdict"] == "not_required"
    assert true_rms(result.models["refitted"], measured(10.0)) <= result.summary["rms_limit"]


@pytest.mark.long
def test_a_far_corner_may_be_isotropic_while_the_box_is_not():
    result = appraise("feature", trial="isotropic", region=BESIDE)
    refitted = result.models["refitted"]
    assert result.summary["verdict"] == "not_required"
    np.testing.assert_allclose(ratio(refitted.six)[cells_of(BESIDE, HOST, "")], 1)
    assert mean_ratio(refitted) > 2


def test_a_uniform_trial_is_isotropic():
    result = appraise("feature", region=BOX, resistivity=100, max_iterations=2)
    np.testing.assert_allclose(result.models["refitted"].principal_ohm_m[:, INSIDE], 100)


def test_the_ratio_s_gradient_matches_finite_differences():
    inputs = prepare(
        "feature", measured(), {"region": BOX}, box((10, 100, 30, 30, 0, 0))
    ).setup.inputs
    geometry, random = inputs.problem.geometry, np.random.default_rng(0)
    measure = Ratio(contains(BOX, geometry.centres_m), geometry)
    step = 1e-5 * random.standard_normal(len(geometry))
    rise = measure(inputs.parameters + step) - measure(inputs.parameters)
    assert measure.gradient(inputs.parameters) @ step == pytest.approx(rise, rel=1e-5)


@pytest.mark.long
def test_bounds_on_the_ratio_exclude_isotropy_and_hold_the_truth():
    result = appraise("bounds", region=BOX, quantity="ratio")
    summary = result.summary
    assert 1.1 < summary["low"] < summary["best"] < summary["high"]
    assert summary["low"] < 10 < summary["high"]
    assert summary["low"] <= summary["fixed"]["low"] < summary["fixed"]["high"] <= summary["high"]
    for end in ("low", "high"):
        assert mean_ratio(result.models[end]) == pytest.approx(summary[end])
        assert true_rms(result.models[end]) <= summary["rms_limit"] + 1e-9


def test_resolution_is_split_by_parameter_and_the_vertical_has_least():
    result = appraise("resolution")
    shares = result.summary["resolved_by_parameter"]
    assert list(shares) == list(NAMES[:4])
    assert sum(shares.values()) == pytest.approx(result.summary["resolved"])
    assert shares["rho3"] < min(shares["rho1"], shares["rho2"]) / 3
    assert set(result.grids) - set(result.summary["measures"]) < set(PARAMETER_MEASURES)
    deviation = result.grids["standard_deviation_strike"]
    assert deviation[INSIDE].mean() < deviation[cells_of(BESIDE, HOST, "")].mean()


@pytest.mark.long
@pytest.mark.parametrize("generator", ["fields", "bodies", "calibrated"])
def test_members_are_anisotropic_and_fit(generator):
    result = appraise("ensemble", region=ROUND_IT, generator=generator, count=4)
    accepted = [member for member in result.members if member.accepted]
    assert len(accepted) >= 3
    for member in accepted:
        assert true_rms(member.model) == pytest.approx(member.rms)
        assert member.rms <= result.summary["rms_limit"]
        assert (np.abs(member.trial.six - result.model.six)[:4].max(axis=(1, 2)) > 0.01).all()
    assert (result.grids["ratio_5"] < result.grids["ratio_95"])[INSIDE].all()


@pytest.mark.long
def test_a_body_is_found_among_isotropic_cells():
    settings = {"region": ROUND_IT, "anisotropic_within": [BOX], "generator": "bodies"}
    job = prepare("ensemble", measured(), settings, box())
    shown = preview(job.setup.inputs, job.settings, 1)
    assert shown.levels == [22, 100]  # The body's mean is ∛(10 × 100 × 10).
    np.testing.assert_allclose(ratio(shown.segmented.six), ratio(box().six))


def test_a_trial_paints_and_moves_tensors():
    plain = invert(data=measured(10.0), anisotropy="none", modes=["full"])
    body = (10, 100, 30, 30, 60, 10)
    edits = [
        {"op": "paint", "region": (-4e4, 4e4, 0, 4e4), "resistivity": 100},
        {"op": "paint", "region": (-3e3, 1e3, 500, 3e3), "tensor": body},
        {"op": "move", "region": (-3e3, 1e3, 500, 3e3), "by": (1e3, 0)},
    ]
    trial = appraise("trial", plain, edits=edits).models["trial"]
    np.testing.assert_allclose(
        resistivity_tensor(trial.six), resistivity_tensor(box(body).six), atol=1e-9
    )


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("feature", {"trial": "isotropic", "anisotropy": "none"}, "isotropic already"),
        ("feature", {"trial": "isotropic", "resistivity": 5}, "Leave resistivity out"),
        ("feature", {"trial": "isotropic", "free_parameters": ["rho1"]}, "are held"),
        ("feature", {"region": BOX, "free_parameters": ["rho1"]}, "cannot be made uniform"),
        ("resolution", {"free_parameters": ["strike"]}, "needs a free resistivity"),
        ("bounds", {"quantity": "ratio", "region": BOX, "anisotropy": "none"}, "no ratio"),
        ("bounds", {"quantity": "ratio", "region": BOX, "isotropic": [BOX]}, "kept isotropic"),
    ],
)
def test_refusals(method, settings, message):
    with pytest.raises(InputError, match=message):
        appraise(method, **settings)
