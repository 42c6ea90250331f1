"""What the defaults make of earths that are known: the misfit, the target and the appraisal."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tellurix
from benchmarks.earths import Faults, clean_survey, field_survey, make_earth
from benchmarks.earths.scores import AS_THEY_ARE, error_of
from benchmarks.static_shifts import over_a_block
from tellurix_engine.errors import InputError
from tellurix_engine.results.read_back import read_folder
from tests.engine.inversion.surveys import with_errors

SEED = 200
EARTH = make_earth(SEED, layout="short")
QUICK = {"progress": False, "check_mesh": False}


@cache
def clean():
    return clean_survey(EARTH, SEED)


@cache
def field():
    return field_survey(EARTH, SEED)


@cache
def inverted():
    return tellurix.invert(field().data, **QUICK)


def box_of(body):
    left, right, top, base = body.box_m
    return [left - 700, right + 700, 0.6 * top, 1.5 * base]


def test_a_seed_decides_the_earth_and_its_survey():
    again, other = (field_survey(make_earth(s, layout="short"), s).data for s in (SEED, SEED + 1))
    np.testing.assert_array_equal(again.value, field().data.value)
    assert not np.isin(other.value, again.value).any()


@pytest.mark.parametrize("factor", [3.0, 100.0])
def test_a_response_too_small_costs_as_much_as_one_too_large(factor):
    exact = tellurix.forward(EARTH.background, clean())
    fixed = {"start": EARTH.background, "max_iterations": 0, "prepare": "none", "error_floor": 0}
    for scale in (factor, 1 / factor):
        value = scale * exact.value
        data = replace(exact, value=value, error=0.05 * np.abs(value))
        rms = tellurix.invert(data.select(data.site == 0), **QUICK, **fixed).rms
        # Half of the real numbers are phases, which fit.
        assert rms == pytest.approx(np.log(factor) / 0.05 / np.sqrt(2), rel=1e-6)


def test_field_faults_cost_little_of_the_model():
    tidy = error_of(tellurix.invert(clean(), **QUICK), EARTH)
    # The target for such earths is 0.35 in the median, where clean data give about 0.25.
    assert error_of(inverted(), EARTH) < tidy + 0.1
    assert inverted().summary["converged"]
    listed = [step["step"] for step in inverted().summary["preparation"]]
    assert {"distortion", "outliers", "gain", "thinning", "shifts"} <= set(listed)


def test_clean_data_are_fitted_to_their_noise_with_nothing_done():
    result = tellurix.invert(clean(), error_floor=0, **QUICK)
    assert result.summary["preparation"] == []
    assert result.rms == pytest.approx(1, abs=0.1)  # The noise drawn has an RMS within 8% of 1.


def test_sound_data_are_fitted_to_their_errors_past_a_plateau():
    """With shifts free, a shallow block pays only once it is nearly whole."""
    exact = over_a_block(300)
    data = with_errors(exact, 0.01 * np.abs(exact.value), seed=0)
    assert tellurix.invert(data, solve_shifts=True, error_floor=0, **QUICK).rms <= 1


def test_a_floor_far_above_the_noise_is_seen_through():
    result = tellurix.invert(clean(), error_floor=0.1, **QUICK)
    assert result.summary["target_rms"] == pytest.approx(0.5, abs=0.1)  # 2.5% noise, 5% errors.
    assert "too large" in result.summary["preparation"][-1]["reason"]


def test_a_target_out_of_reach_is_relaxed_and_the_model_smoothed():
    result = tellurix.invert(clean(), error_floor=0, target_rms=0.3, **QUICK)
    summary, history = result.summary, result.summary["history"]
    assert (summary["converged"], summary["target_rms"]) == (False, 0.3)
    assert summary["attainable_rms"] == result.rms < 1.2 * min(step["rms"] for step in history)
    assert summary["roughness"] < max(step["roughness"] for step in history) / 2
    assert error_of(result, EARTH) < error_of(tellurix.invert(clean(), **QUICK), EARTH) + 0.1


@cache
def with_errors_too_small():
    """The noise is five times the errors, and the step that would see that is turned off."""
    data = replace(clean(), error=clean().error / 5)
    return tellurix.invert(data, error_floor=0, skip_steps=["errors"], **QUICK)


def test_the_run_stops_where_the_data_stop_and_says_by_what_factor():
    result = with_errors_too_small()
    assert result.summary["converged"]
    assert result.rms == pytest.approx(5, rel=0.15)  # A model fits a little of the noise.
    assert f"{result.rms:.1f} times too small" in result.summary["preparation"][-1]["reason"]


def test_a_model_that_fits_as_well_as_its_data_allow_is_appraised_whatever_its_rms():
    result = with_errors_too_small()
    test = tellurix.appraise("feature", result, region=box_of(EARTH.bodies[0]), progress=False)
    assert test.rms == pytest.approx(result.rms)
    assert test.summary["verdict"] != "not_required"
    assert not any("poorly" in note for note in test.notes)


def test_data_that_no_model_resembles_are_refused():
    """Each curve is smooth, but its neighbours' phases are those of other earths."""
    tilt = np.where(clean().site % 2, 0.3, -0.3) * np.where(clean().has("Zxy"), 1, -1)
    value = clean().value * (1j / clean().period_s) ** tilt
    data = replace(clean(), value=value, error=0.025 * np.abs(value))
    with pytest.raises(InputError, match="No preparation can save these data"):
        tellurix.invert(data, **QUICK)


def test_one_sounding_with_split_curves_is_not_refused():
    data = replace(clean(), value=np.where(clean().has("Zxy"), 2.5, 1) * clean().value)
    assert tellurix.invert(data, sites=["S01"], **QUICK).rms > 5


@pytest.mark.long
def test_a_stitched_section_is_appraised_on_the_rows_that_it_fitted():
    result = tellurix.invert(field().data, "stitched", each_site="bostick", progress=False)
    loose = {"max_base_rms": 100, "progress": False}
    trial = tellurix.appraise("trial", field().data, result, **loose, **TRIAL)
    assert len(trial.observed) == len(result.observed)
    assert trial.rms == pytest.approx(result.summary["rms_2d"])


def test_a_site_of_known_level_gets_no_shift():
    made = field_survey(EARTH, SEED, replace(Faults.none(), shift_decades=0.2))
    known = {f"S{at + 1:02}": (1 / made.shifts[at]).tolist() for at in (2, 8)}
    shifts = tellurix.invert(made.data, static_shift=known, **QUICK).summary["static_shifts"]
    found = np.array([entry["factor"] for entry in shifts]).reshape(-1, 2)
    np.testing.assert_array_equal(found[[2, 8]], 1)
    # The shifts are 0.2 decades. The manual has errors of 3 to 8%, or 0.01 to 0.04.
    assert np.median(np.abs(np.log10(np.delete(found / made.shifts, [2, 8], axis=0)))) < 0.04


def base_rms(data, model=None, **settings):
    return tellurix.appraise("trial", data, model, progress=False, **TRIAL, **settings).rms


TRIAL = {"edits": [{"op": "paint", "region": box_of(EARTH.bodies[0]), "resistivity": 100}]}


@pytest.mark.long
def test_an_appraisal_has_the_data_and_shifts_of_its_run_however_it_is_given(tmp_path):
    result, data = inverted(), field().data
    folder = tellurix.save(result, tmp_path / "result")
    for given in [
        (result,),
        (data, result),
        (data, result.model),
        (data, folder),
        (folder, folder),
    ]:
        assert base_rms(*given) == pytest.approx(result.rms, rel=1e-4)  # Files round the data.


@pytest.mark.long
def test_an_appraisal_inherits_modes_floors_and_masks_from_a_folder(tmp_path):
    data = tellurix.save(clean(), tmp_path / "data.csv")
    own = {"modes": ["TM"], "error_floor": 0.2, "max_period_s": 10, **AS_THEY_ARE}
    result = tellurix.invert(data, **QUICK, **own)
    folder = tellurix.save(result, tmp_path / "result")
    for model in (result, folder, folder / "model.json"):
        assert base_rms(data, model) == pytest.approx(result.rms, rel=1e-4)
    assert base_rms(data, folder, error_floor=0.1) == pytest.approx(2 * result.rms, rel=1e-4)


@pytest.mark.long
def test_an_appraisal_of_a_robust_run_is_robust(tmp_path):
    wild = np.where(np.arange(len(clean())) % 29 == 0, 2.0, 1.0)
    data = replace(clean(), value=wild * clean().value)
    result = tellurix.invert(data, robust=True, prepare="none", target_rms=1.6, **QUICK)
    test = tellurix.appraise("trial", result, progress=False, **TRIAL)
    residuals = np.abs(result.observed.residuals(result.predictions["model"]))
    huber = np.sqrt(np.mean(np.where(residuals > 2, 4 * residuals - 4, residuals**2)))
    assert test.rms == pytest.approx(huber)
    assert huber < result.rms / 1.2
    np.testing.assert_allclose(test.predictions["model"], result.predictions["model"], rtol=1e-9)
    assert read_folder(tellurix.save(test, tmp_path / "test")).rms == test.rms


@pytest.mark.long
@pytest.mark.parametrize("method", ["nlcg", "subspace", "focusing", "aim"])
def test_every_method_stops_where_the_data_stop(method):
    result = tellurix.invert(field().data, method, **QUICK)
    assert result.summary["converged"]
    assert error_of(result, EARTH) < 0.45  # The most that any field-like earth is allowed.
