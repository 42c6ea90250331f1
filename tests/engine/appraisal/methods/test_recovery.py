"""The recovery test on a small survey, against inversions and forward solves made by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix.cli import main as cli
from tellurix_engine.appraisal.methods.recovery import method as recovery
from tellurix_engine.appraisal.methods.recovery.patterns import make_pattern
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import forward
from tellurix_engine.plotting.methods.recovery import as_inversion
from tellurix_engine.runs.request import execute, prepare
from tests.engine.inversion.surveys import fresh_rms, in_box, padded_mesh, painted, rows
from tests.engine.inversion.toy import Blur

BODY, TOO_DEEP = [3000.0, 7000.0, 500.0, 2000.0], [3000.0, 7000.0, 30_000.0, 45_000.0]
HOST = Model.uniform(
    padded_mesh(np.arange(-1e3, 11_001, 1000), np.arange(0, 3001, 250.0), 6e4), 100
)
DATA = forward(HOST, rows(np.arange(500, 10_000, 1800), np.geomspace(0.01, 2, 4)))


def paint(box, resistivity):
    return {"edits": [{"op": "paint", "region": box, "resistivity": resistivity}]}


@pytest.fixture(scope="module")
def result():
    return execute("recovery", DATA, paint(BODY, 3), HOST)


def test_the_synthetic_data_are_the_body_s_with_errors_to_suit(result):
    data, exact = as_inversion(result).observed, forward(painted(HOST, BODY, 3), DATA)
    assert np.abs(exact.value / DATA.value).min() < 0.3, "or absolute errors would do as well"
    assert data.error == pytest.approx(0.05 * np.abs(data.value), rel=1e-9)
    rms = result.summary["rms"]
    assert fresh_rms(painted(HOST, BODY, 3), data) == pytest.approx(1, rel=1e-9)
    assert fresh_rms(result.models["recovered"], data) == pytest.approx(rms["recovered"], rel=1e-9)


def test_the_output_is_what_an_ordinary_inversion_gives(result):
    data = as_inversion(result).observed
    level = execute("occam", data, {"max_iterations": 0}).model.resistivity_ohm_m[0, 0]
    by_hand = execute(
        "occam", data, {"error_floor": 0, "prepare": "none"}, Model.uniform(HOST.mesh, level)
    )
    # The same arithmetic, but for the last digit of the starting model.
    assert result.models["recovered"].resistivity_ohm_m == pytest.approx(
        by_hand.model.resistivity_ohm_m, rel=1e-3
    )


def test_a_shallow_conductor_comes_back_and_one_below_the_skin_depth_does_not(result):
    contrast = np.log10(result.models["recovered"].resistivity_ohm_m[in_box(HOST, BODY)] / 100)
    # The control is within a few hundredths of a decade of the half-space.
    share = result.summary["recovered_share"]
    assert share == pytest.approx(contrast.mean() / np.log10(0.03), abs=0.03)
    assert share > 0.6
    assert result.summary["parts"][0]["box_m"] == BODY
    assert result.summary["recovered_to_m"] >= 1500
    assert "flatters" in result.notes[0]

    deep = execute("recovery", DATA, paint(TOO_DEEP, 3), HOST).summary
    assert abs(deep["recovered_share"]) < 0.01  # It lies four skin depths down.
    assert deep["recovered_to_m"] is None


def test_the_blurring_of_the_background_is_not_taken_for_the_anomaly():
    base = painted(HOST, BODY, 3)
    found = execute("recovery", DATA, paint(TOO_DEEP, 30), base)
    blur = np.log10(found.models["recovered"].resistivity_ohm_m / base.resistivity_ohm_m)
    assert np.abs(blur).max() > 0.5
    assert np.abs(found.grids["anomaly_recovered"]).max() < 0.02


def test_the_measures_of_a_known_pair():
    geometry = Blur().geometry
    z = geometry.centres_m[:, 1]
    put = np.where(z < 4, (-1.0) ** np.arange(40), 0)
    found = recovery.measures(put, put * (1 - z / 4) + 0.3 * (z > 4), put != 0, geometry)
    assert [layer["share"] for layer in found["layers"]] == [0.875, 0.625, 0.375, 0.125]
    assert (found["recovered_share"], found["recovered_to_m"], found["input_to_m"]) == (0.5, 2, 4)
    assert found["largest_elsewhere"] == 0.3


def sentence_of(shares):
    """Of a checkerboard whose rows are one layer each, and 1 km high."""
    layers = [
        {"top_m": 1e3 * n, "bottom_m": 1e3 * (n + 1), "share": s} for n, s in enumerate(shares)
    ]
    reached = max(layer["bottom_m"] for layer in layers if layer["share"] >= 0.5)
    summary = {
        "pattern": "checkerboard",
        "recovered_share": 0.45,
        "parts": layers,
        "layers": layers,
    }
    summary |= {"recovered_to_m": reached, "input_to_m": 1e3 * len(shares), "signal": 1}
    return recovery._sentence(summary | {"rms": {"recovered": 1}})


def test_rows_that_came_back_unequally_are_given_no_common_share():
    said = sentence_of([0.8, -0.21, 0.01, -0.08])
    assert "row by row from the top: 80%, -21%, 1%, -8%." in said
    assert "45%" not in said
    assert "from 0% to 80% of each row" in (many := sentence_of([0.8, *[0] * 7]))
    assert "half or more in 1 of the 8" in many


def test_a_deep_layer_that_came_back_does_not_vouch_for_those_above_it():
    assert "less than half came back at depths within 1 to 3 km" in sentence_of([0.8, 0, 0, 0.6])
    assert "Higher up" not in sentence_of([0.8, 0.6, 0])


def test_a_seed_decides_the_noise():
    like = replace(DATA, error=0.05 * np.abs(DATA.value))
    a, b, c = (recovery.synthetic(like, DATA.to_reals(), 1, seed).value for seed in (4, 4, 5))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


def test_the_checkerboard_alternates_on_the_chosen_background():
    board = {"checker_width_m": 5000, "checker_height_m": 500, "checker_rows": 2}
    board |= {"background": "half-space", "background_resistivity": 10, "checker_contrast": 1}
    job = prepare("recovery", DATA, board, HOST)
    inputs = job.setup.inputs
    model = inputs.problem.model(make_pattern(inputs, job.settings).parameters)
    expected = Model.uniform(HOST.mesh, 10)
    for y, above, below in ((0, 1, 100), (5000, 100, 1)):
        expected = painted(expected, [y, y + 5000, 0, 500], above)
        expected = painted(expected, [y, y + 5000, 500, 1500], below)
    assert model.resistivity_ohm_m == pytest.approx(expected.resistivity_ohm_m)


@pytest.mark.long
def test_the_inversion_s_settings_come_along_in_python_and_on_the_command_line(tmp_path):
    own = {"lateral_smoothing": 3.0, "target_rms": 1.2, "modes": ["TM"], "max_iterations": 9}
    inverted = tellurix.invert(DATA, start=HOST, progress=False, **own)
    found = tellurix.appraise("recovery", inverted, progress=False)
    assert own.items() <= found.settings.items()
    folder = tellurix.save(inverted, tmp_path / "inverted")
    words = ["appraise", "recovery", "--settings", folder, "-o", tmp_path / "out", "--quiet"]
    assert cli.main(list(map(str, words))) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    # The folder holds the data to ten figures or more.
    assert summary["recovered_share"] == pytest.approx(found.summary["recovered_share"], abs=1e-3)
    for name in ("input.json", "recovered.json", "recovery.json", "recovery.png"):
        assert (tmp_path / "out" / name).exists()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (paint(BODY, 100), "nothing to recover"),
        (paint([0, 1, 0, 1], 3), "holds no cell"),
        (paint(BODY, 3) | {"locked": [BODY]}, "locked region"),
        ({"checker_width_m": 5}, "smaller than some of the model's cells"),
        ({"max_iterations": 0}, "has to invert"),
    ],
)
def test_bad_input_is_refused_before_any_solve(settings, words):
    with pytest.raises(InputError, match=words):
        prepare("recovery", DATA, settings, HOST)


@pytest.mark.long
def test_a_reference_model_pulls_both_inversions_and_a_start_gives_its_median():
    near = painted(HOST, TOO_DEEP, 1000)
    found = execute("recovery", DATA, paint(BODY, 3) | {"reference_weight": 1}, HOST, near)
    for name in ("recovered", "control"):  # No datum sees so deep, so the reference decides.
        deep = found.models[name].resistivity_ohm_m[in_box(HOST, TOO_DEEP)]
        assert deep == pytest.approx(1000, rel=0.05)
    started = execute("occam", DATA, {"max_iterations": 0}, painted(near, BODY, 3))
    assert recovery.like_start_of(started) == {"start_resistivity": 100}
