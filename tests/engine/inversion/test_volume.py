"""Inversions in 3-D, on data from finer cells than they use."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import tellurix
from tellurix_engine.core.method import Context
from tellurix_engine.data.table import IMPEDANCES
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute, prepare
from tests.engine.inversion.surveys import fresh_rms
from tests.engine.volumes import (
    AROUND,
    BLOCK,
    FIT,
    HALF_SPACE,
    LAYERS,
    array,
    block_model,
    block_survey,
    body,
    cells,
    flight,
    noisy,
)

SETTINGS = AROUND | FIT | {"background_ohm_m": 100, "check_mesh": False}


@pytest.fixture(scope="module")
def data():
    return block_survey()


def centre_of_conductor(model):
    excess = (
        np.maximum(
            1 / model.resistivity_ohm_m
            - 1 / model.background.sampled_on(model.mesh).resistivity_ohm_m,
            0,
        )
        ** 2
    )
    return np.average(model.mesh.centres_m.reshape(-1, 3), axis=0, weights=excess.ravel())


def start_of(job):
    return job.setup.inputs.problem.model(job.setup.inputs.parameters)


def test_the_staged_inversion_finds_the_block_and_reports_rigorous_misfits(data):
    steps = []

    class Listening(Context):
        def report(self, message, fraction=None, step=None):
            steps.append(step)

    result = execute("focusing", data, SETTINGS | {"check_mesh": True}, context=Listening())
    assert result.rms < 1.03
    # Two periods fix the block's place, its top and its conductance, but not its thickness.
    assert centre_of_conductor(result.model)[:2] == pytest.approx([0, 0], abs=20)
    inside = block_model().resistivity_ohm_m < 10
    assert result.model.resistivity_ohm_m[0][inside[0]].max() < 30
    assert 2.5 < 1 / np.mean(1 / result.model.resistivity_ohm_m[:, 3, 3][:3]) < 10
    assert np.median(result.model.resistivity_ohm_m[~inside]) == pytest.approx(100, rel=0.2)

    history = result.summary["history"]
    assert [*dict.fromkeys(entry["stage"] for entry in history)] == [1, 2, 3]
    at = result.summary["approximate_iterations"]
    assert history[at]["rms"] == pytest.approx(fresh_rms(steps[at].model, data), rel=1e-3)
    assert abs(history[at]["approximate_rms"] - history[at]["rms"]) > 0.05
    assert result.summary["approximation_error"] > result.summary["mesh_error"] > 0


@pytest.mark.long
@pytest.mark.parametrize("method", ["occam", "nlcg"])
def test_the_smooth_inversions_work_in_3d(data, method):
    result = execute(method, data, SETTINGS | {"target_rms": 1.2})
    assert result.summary["history"][0]["rms"] > 4
    assert result.rms <= 1.2
    assert centre_of_conductor(result.model) == pytest.approx([0, 0, 250], abs=100)


@pytest.mark.long
def test_lql_locates_a_cube_under_coils():
    host, places = Model.layered([], [5000.0]), list(product((-40, 0, 40), range(-90, 91, 20)))
    rows = flight(places, [7200])
    exact = forward(body((-10, 30, -40, 0, 40, 80), (6, 6, 6), 200.0, host), rows)
    error = 0.03 * np.abs(exact.value - forward(host, rows).value).reshape(-1, 2).max(axis=0)
    start = cells((-70, 70, -80, 80, 0, 120), (7, 8, 6), host)
    settings = {"error_floor": 0, "check_mesh": False}
    result = execute("lql", replace(exact, error=np.tile(error, len(places))), settings, start)
    assert result.rms <= 1 < result.summary["history"][0]["rms"] / 10
    # The least norm smears the cube, most of all downwards.
    assert centre_of_conductor(result.model)[:2] == pytest.approx([10, -20], abs=10)
    assert 40 < centre_of_conductor(result.model)[2] < 90
    again = forward(result.model, rows).to_reals()
    assert result.predictions["model"] == pytest.approx(again, rel=1e-4)
    curve = result.summary["linear_curve"]
    assert np.all(np.diff(curve["rms"]) > -1e-6)
    assert np.all(np.diff(curve["norm"]) < 0)


def test_the_proposal_surrounds_the_sites_and_finds_the_background(data):
    start = start_of(prepare("occam", data, {"solver": "integral_equation"}))
    x, y, z = start.mesh.edges_m
    assert max(x[0], y[0]) < -300 < 300 < min(x[-1], y[-1])
    assert 0 < z[0] < 100 < 400 < z[-1]
    assert np.diff(x) == pytest.approx(75, rel=0.1)
    # The block lies under a third of the sites, and lowers their middle a little.
    assert start.background.resistivity_ohm_m.ravel() == pytest.approx([100], rel=0.15)

    rows = array(list(product((0, 500), repeat=2)), np.geomspace(1e-4, 10, 12), IMPEDANCES)
    over_layers = noisy(forward(LAYERS, rows), 0.03)
    found = execute(
        "occam",
        over_layers,
        {"solver": "integral_equation", "max_iterations": 0, "check_mesh": False},
    )
    assert len(found.model.background.thickness_m) > 3
    assert found.rms < 1.3  # Against a floor of 5%; a half-space has over 5.


def test_the_layers_of_a_given_volume_grow_as_asked(data):
    given = {"volume_m": [-400, 400, -400, 400, 100, 800], "volume_cells": [2, 2, 3]}
    for growth, edges in ((None, np.linspace(100, 800, 4)), (2, [100, 200, 400, 800])):
        start = start_of(prepare("occam", data, given | {"volume_growth": growth}))
        assert start.mesh.z_edges_m == pytest.approx(edges)
    with pytest.raises(InputError, match="times as thick as the first"):
        prepare("occam", data, {"volume_cells": [2, 2, 900], "volume_growth": 3})


def test_settings_that_a_3_d_start_overrules_are_named(data):
    start = start_of(prepare("occam", data, SETTINGS))
    assert "Not used" not in " ".join(prepare("occam", data, SETTINGS, start).setup.notes)
    other = SETTINGS | {"volume_cells": [2, 2, 2], "background_ohm_m": 30}
    notes = prepare("occam", data, other, start).setup.notes
    assert "Not used" in notes[-1]
    assert [name for name in other if name in notes[-1]] == ["volume_cells", "background_ohm_m"]


@pytest.mark.parametrize(("columns", "is_warned"), [(4, True), (6, False)])
def test_cells_too_wide_for_the_coils_are_said_to_be(columns, is_warned):
    start = cells((-50, 50, -50, 50, 0, 40), (columns, columns, 2))
    notes = prepare("occam", flight([(0, 0), (0, 20)], [900.0]), {}, start).setup.notes
    assert any("should be at most 19 m" in note for note in notes) == is_warned


def test_cells_under_the_sites_are_held_and_said_to_be(data):
    start = cells((-400, 400, -400, 400, 0, 400), (5, 5, 4))
    result = execute("occam", data, FIT | {"max_iterations": 1, "check_mesh": False}, start)
    assert "Sites stand on 25 cells" in " ".join(result.notes)
    assert result.model.resistivity_ohm_m[0] == pytest.approx(100)
    assert result.model.resistivity_ohm_m[1:].min() < 50


def test_layers_start_a_volume_and_paint_goes_in_a_box(data):
    settings = AROUND | {"paint": [[list(BLOCK), 5.0]]}
    start = start_of(prepare("occam", data, settings, HALF_SPACE))
    assert start.resistivity_ohm_m == pytest.approx(block_model().resistivity_ohm_m)


@pytest.mark.parametrize(
    ("method", "settings", "words"),
    [
        ("aim", {}, "sections and layers only. In 3-D use one of .*nlcg"),
        ("robustness", {}, "robustness works on sections and layers only.*overview"),
        ("occam", {"anisotropy": "general"}, "is isotropic"),
        ("occam", {"solve_shifts": True}, "solve_shifts is for sections"),
        ("lql", {}, "starts from the background"),
        ("occam", {"locked": [[900, 950, 0, 10, 0, 500]]}, "x = 900 to 950 m"),
    ],
)
def test_what_a_volume_cannot_do_is_refused(data, method, settings, words):
    with pytest.raises(InputError, match=words):
        prepare(method, data, settings, block_model())


def test_too_many_cells_are_refused_before_they_are_made(data):
    with pytest.raises(InputError, match="the limit is 4,000,000"):
        prepare("occam", data, {"volume_cells": [10**6, 10**6, 10**6]})


@pytest.mark.long
def test_the_field_array_goes_through_a_coarse_inversion(outside):
    array = outside / "data" / "arrays" / "gabbs_valley"
    result = tellurix.invert(
        array,
        progress=False,
        volume_cells=[8, 8, 4],
        common_periods_s=[1, 30],
        max_iterations=3,
        check_mesh=False,
    )
    assert len(result.observed.sites) == 58
    assert "gv149" in result.summary["preparation"][-1]["reason"]
    assert result.rms < 0.8 * result.summary["history"][0]["rms"]
    assert not any("off a line" in note for note in result.notes)
