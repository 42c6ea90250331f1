"""The spectrum method on a buried block, against a dense SVD and fresh forward solves."""

import json
from functools import cache

import numpy as np
import pytest

from tellurix.cli import main as cli
from tellurix_engine.appraisal.methods.spectrum import compared_titles
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.model_file import model_to_json
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute, prepare
from tests.engine.inversion.surveys import (
    BLOCK,
    fresh_rms,
    in_box,
    padded_mesh,
    painted,
    rows,
    with_errors,
)

HOST = Model.uniform(padded_mesh(np.arange(-2e3, 14_001, 500), np.arange(0, 5001, 250.0), 3e5), 100)
MODEL = painted(HOST, BLOCK, 20)


@cache
def survey():
    exact = forward(MODEL, rows(np.arange(7) * 2000, np.geomspace(0.02, 50, 8)))
    return with_errors(exact, 0.02 * np.abs(exact.value), seed=1)


def appraise(**settings):
    return execute("spectrum", survey(), {"error_floor": 0} | settings, MODEL)


default = cache(appraise)


def test_the_spectrum_and_its_cuts_are_those_of_a_dense_svd():
    inputs = prepare("spectrum", survey(), {"error_floor": 0}, MODEL).setup.inputs
    jacobian = inputs.problem.linearize(inputs.parameters).jacobian.dense()
    s = np.linalg.svd(jacobian / inputs.problem.observations.errors[:, None], compute_uv=False)
    # The Jacobian is held in single precision.
    np.testing.assert_allclose(default().summary["singular_values"], s, atol=1e-6 * s[0])
    cuts = default().summary["cuts"]
    assert cuts["unit"]["rank"] == np.sum(s > 1)
    assert cuts["epsilon"]["rank"] == np.sum(s**2 > 1e-6 * s[0] ** 2)


def test_without_a_region_the_main_conductor_is_moved_down():
    assert default().summary["region"] == BLOCK
    moved = painted(HOST, [4000, 8000, 2000, 4000], 20)
    np.testing.assert_allclose(default().models["trial"].resistivity_ohm_m, moved.resistivity_ohm_m)


def test_the_main_conductor_is_neither_a_layer_nor_a_speck_nor_the_padding():
    model = painted(MODEL, [-1e6, 1e6, 0, 500], 1)
    model = painted(painted(model, [0, 500, 750, 1000], 10), [5e4, 1e6, 1e3, 1e6], 1)
    job = prepare("spectrum", survey(), {}, model)
    assert job.method.check(job.setup.inputs, job.settings).region == tuple(BLOCK)


def test_a_high_cut_misfits_and_a_low_one_undoes_the_change():
    result = default()
    high, right, low = (result.summary["cuts"][n] for n in ("too_high", "automatic", "too_low"))
    assert high["rank"] < right["rank"] < low["rank"]
    assert high["rms"] > result.summary["rms_limit"] >= max(right["rms"], low["rms"])
    assert high["kept"] > right["kept"] > low["kept"] > 0
    assert [title.split(":")[0] for title in compared_titles(result.summary).values()] == [
        *("Base model", "Trial", "Too high", "Right", "Too low")
    ]


@pytest.mark.parametrize("name", ["too_high", "automatic", "too_low"])
def test_each_misfit_and_share_is_that_of_the_model_shown(name):
    result = default()
    cut = result.summary["cuts"][name]
    assert cut["rms"] == pytest.approx(fresh_rms(result.models[name], survey()), rel=1e-9)
    left, tried = (
        np.log(result.models[key].resistivity_ohm_m / MODEL.resistivity_ohm_m)
        for key in (name, "trial")
    )
    assert cut["kept"] == pytest.approx(np.sum(left * tried) / np.sum(tried**2), rel=1e-9)


def test_locked_cells_stay_and_limits_hold():
    cover = [-1e7, 1e7, 0, 500]
    model = appraise(locked=[cover], limits=[20, 100]).models["automatic"]
    np.testing.assert_allclose(model.resistivity_ohm_m[in_box(model, cover)], 100)
    np.testing.assert_allclose(model.resistivity_ohm_m.clip(20, 100), model.resistivity_ohm_m)


def test_a_change_that_fits_as_it_is_has_no_cut_too_high():
    result = appraise(region=BLOCK, change="replace", resistivity=20.1)
    assert "fits as it is" in result.sentence
    assert compared_titles(result.summary)["too_high"].startswith("High: rank 0")


def test_a_change_too_large_for_any_cut_is_not_called_right():
    result = appraise(region=[0, 12e3, 0, 3e3], change="replace", resistivity=0.01, corrections=0)
    assert "cannot make it fit" in result.sentence
    assert compared_titles(result.summary)["automatic"].startswith("Closest found")


@pytest.mark.parametrize(
    ("model", "settings", "words"),
    [
        (HOST, {}, "no conductor"),
        (MODEL, {"region": [0, 2000, 500, 1000]}, "same as before"),
        (MODEL, {"region": [1e7, 2e7, 0, 1000]}, "region"),
        (MODEL, {"locked": [[-1e7, 1e7, 0, 1e7]]}, "not locked"),
        (MODEL, {"epsilon": 0}, "epsilon"),
    ],
)
def test_bad_input_is_refused_before_solving(model, settings, words):
    with pytest.raises(InputError, match=words):
        prepare("spectrum", survey(), settings, model)


def test_the_command_writes_the_models_and_the_figures(tmp_path):
    data, model, out = tmp_path / "data.csv", tmp_path / "model.json", tmp_path / "out"
    data.write_text(write_table(survey()))
    model.write_text(model_to_json(MODEL))
    words = ["appraise", "spectrum", data, "--model", model, "-o", out, "--set", "error_floor=0"]
    assert cli.main(list(map(str, words))) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["sentence"] == default().sentence
    assert summary["singular_values"][0] == pytest.approx(default().summary["singular_values"][0])
    for name in ("spectrum.png", "model.png", "too_high.json", "automatic_predicted.csv"):
        assert (out / name).stat().st_size
