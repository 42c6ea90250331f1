"""Appraisal of a block in 3-D. Every model is solved again here, apart from the method."""

import numpy as np
import pytest
from scipy import ndimage

from tellurix_engine.appraisal.base import notes_on_place
from tellurix_engine.runs.request import execute, prepare
from tests.engine.inversion.surveys import fresh_rms as rms
from tests.engine.volumes import AROUND, BLOCK, FIT, block_model, block_survey, cells

CORNER = (250, 350, 250, 350, 500, 600)


@pytest.fixture(scope="module")
def data():
    return block_survey()


@pytest.mark.long
def test_the_data_need_the_block_but_not_a_deep_corner(data):
    model = block_model().with_box(CORNER, 20.0)
    corner = execute("feature", data, FIT | {"region": CORNER}, model)
    assert corner.summary["verdict"] == "not_required"
    assert corner.summary["cells"] == 1
    assert corner.summary["restored"] < 0.3

    wide = (-250, 250, -250, 250, 100, 500)
    block = execute("feature", data, FIT | {"region": wide, "limits": [3, 1000]}, model)
    assert block.summary["verdict"] == "required"
    assert block.summary["restored"] > 0.5
    for name in ("trial", "projected", "refitted"):
        assert block.summary["rms"][name] == pytest.approx(rms(block.models[name], data), rel=1e-3)


@pytest.mark.parametrize(("x", "y", "gap"), [(0, 0, None), (700, 0, "300 m"), (-700, 800, "500 m")])
def test_a_region_beyond_the_array_is_mentioned(data, x, y, gap):
    model = cells((-800, 800, -900, 900, 100, 300), (8, 9, 1))  # The sites reach ±300 m.
    region = (x - 100, x + 100, y - 100, y + 100, 100, 300)
    inputs = prepare(
        "feature", data, FIT | {"region": region, "resistivity": 5}, model
    ).setup.inputs
    said = [note.split(" beyond")[0] for note in notes_on_place(inputs, region)]
    assert said == [f"The region lies {gap}"] * bool(gap)


@pytest.mark.long
def test_an_ensemble_moves_blocks_of_27_cells_and_checks_each_member(data):
    settings = FIT | {"region": AROUND["volume_m"], "levels": [5, 100], "count": 4, "iterations": 2}
    result = execute("ensemble", data, settings | {"size_ratio": 1.3}, block_model())
    trials = [member.trial.resistivity_ohm_m < 10 for member in result.members]
    for trial in trials:
        assert trial.any()
        assert (ndimage.binary_opening(trial, np.ones((3, 3, 3))) == trial).all()
    assert len({trial.tobytes() for trial in trials}) > 1
    assert any(member.accepted for member in result.members)
    for member in result.members:
        assert member.rms == pytest.approx(rms(member.model, data), rel=1e-3)
        assert member.accepted == (member.rms <= result.summary["rms_limit"])
    assert result.grids["median"].shape == (5, 7, 7)


def test_random_fields_take_one_length_for_both_x_and_y(data):
    settings = FIT | {"generator": "fields", "count": 2, "correlation": [5000, 10]}
    member = execute("ensemble", data, settings, block_model()).members[0]
    change = np.log(member.trial.resistivity_ohm_m / block_model().resistivity_ohm_m)
    down, *across = (np.diff(change, axis=axis).std() for axis in range(3))
    assert max(across) < down / 10


def test_resolution_falls_with_depth_and_the_density_gives_the_bound(data):
    result = execute("resolution", data, FIT, block_model())
    grids = result.grids
    assert np.all(np.diff(grids["resolution"][:, 2:5, 2:5].mean(axis=(1, 2))) < 0)
    noise = result.summary["relative_noise"]
    assert grids["upper_bound"] * grids["resolution_density"] == pytest.approx(noise)


@pytest.mark.long
def test_bounds_hold_the_true_resistivity(data):
    coarse = cells((-450, 450, -450, 450, 100, 700), (6, 6, 4)).with_box(BLOCK, 5.0)
    result = execute("bounds", data, FIT | {"region": BLOCK}, coarse)
    assert result.summary["low"] < 5 < result.summary["high"] < 50
    for name in ("low", "high"):
        assert rms(result.models[name], data) == pytest.approx(
            result.summary["rms"][name], rel=1e-3
        )
    assert result.summary["top_m"][0] <= BLOCK[4] <= result.summary["top_m"][1]


def test_the_spectrum_finds_the_conductor_by_itself(data):
    result = execute("spectrum", data, FIT, block_model())
    assert result.summary["region"] == pytest.approx(BLOCK)
