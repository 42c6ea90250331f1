"""Every appraisal of a finite-volume model, on nine sites over a conductor."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tellurix
from benchmarks.earths.arrays import fine_mesh, measured, snapped
from tellurix_engine.appraisal.base import Base
from tellurix_engine.appraisal.evidence.optimum import Optimum
from tellurix_engine.appraisal.methods.resolution.spread import point_spread
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Context, Origin
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains
from tellurix_engine.io.models.reading import find_in_uploads
from tellurix_engine.results.exports import Export
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request

MESH = fine_mesh(3, 3)
BLOCK = snapped(np.array([-500, 2200, -500, 2200, 500, 1600]), MESH).tolist()
EMPTY = [3000, 5000, 3000, 5000, 400, 1600]
COARSE = {"cells_between_sites": 2, "layer_growth": 1.4, "check_mesh": False}


@cache
def inverted():
    earth = Model.uniform(MESH, 100.0).with_box(BLOCK, 5.0)
    data = measured(earth, 3, np.geomspace(0.01, 1, 4), np.random.default_rng(0), 0.0)[0]
    return tellurix.invert(data, progress=False, **COARSE)


def job(method, model=None, **settings):
    result = inverted()
    request = Request(METHODS[method], settings, model or result.model, origin=Origin.of(result))
    return request.job(result.observed)


class Listener(Context):
    def __init__(self):
        self.interim, self.messages = [], []

    def keep_interim(self, found):
        self.interim.append(found.summary)

    def report(self, message, fraction=None, step=None):
        self.messages.append(message.lower())


def test_the_answers_come_in_order_of_cost_and_the_forward_test_overstates():
    heard = Listener()
    summary = job("feature", region=BLOCK).run(heard).summary
    assert [(each["through"], each["verdict"]) for each in heard.interim] == [
        ("forward", None),
        ("projection", None),
    ]
    assert (summary["verdict"], summary["kind"]) == ("required", "conductor")
    assert summary["misfit_rise"] * summary["error_scale"] ** 2 < summary["forward"]["misfit_rise"]
    assert summary["objections"]["sites"][0]["site"] in ("A01", "A02", "A04", "A05")  # Over it.
    assert summary["decomposition"]["share"] > 0.999


def test_a_later_appraisal_decomposes_nothing():
    job("feature", region=BLOCK).run()
    heard = Listener()
    assert job("feature", region=EMPTY).run(heard).summary["verdict"] == "not_required"
    job("spectrum").run(heard)
    job("resolution").run(heard)
    assert not [message for message in heard.messages if "decomposing" in message]


def test_a_planted_block_is_not_required():
    planted = inverted().model.with_box(EMPTY, 10.0)
    summary = job("feature", planted, region=EMPTY, max_base_rms=20).run().summary
    assert summary["verdict"] == "not_required"


def test_a_search_that_stopped_early_pays_for_nothing(monkeypatch):
    """The model is rough and the free search is cut short, so any refit could gain much."""
    monkeypatch.setattr("tellurix_engine.appraisal.evidence.optimum.MOST_STEPS", 1)
    model = inverted().model
    noise = np.exp(0.4 * np.random.default_rng(0).standard_normal(model.mesh.shape))
    ready = job("depth", replace(model, resistivity_ohm_m=model.resistivity_ohm_m * noise))
    optimum = Optimum.of(Base.of(ready.setup.inputs, ready.settings), ready.settings, Context())
    held, least = cells_in(EMPTY, optimum.objective.problem.geometry), optimum.point.value
    found = optimum.hold(optimum.point.parameters, optimum.freedom.holding(held), Context())
    assert found.point.value == pytest.approx(least, abs=0.5)  # The solver's own error.


def test_the_resolution_and_the_spectrum_are_those_of_the_whole_jacobian():
    ready = job("resolution", alpha=3.0)
    inputs, found = ready.setup.inputs, ready.run()
    problem = inputs.problem
    matrix = inputs.linear.jacobian.dense() / problem.observations.errors[:, None]
    squares = np.sum(matrix**2, axis=0)
    weights = np.sqrt(squares / squares.mean()) + ready.settings.reference_weight
    smoothed = matrix / weights
    inverse = np.linalg.solve(smoothed @ matrix.T + 3.0 * np.eye(len(matrix)), smoothed)
    exact = problem.lay_out(np.sum(inverse * matrix, axis=0))
    # The values below 0.1 that were dropped each resolve a few thousandths of a combination.
    assert found.summary["resolved"] == pytest.approx(np.nansum(exact), rel=0.02)
    assert found.arrays["resolution"] == pytest.approx(exact, abs=0.02 * np.nanmax(exact))
    cell = np.unravel_index(np.nanargmax(exact), exact.shape)
    column = problem.lay_out(inverse.T @ matrix[:, np.nanargmax(exact)])
    assert point_spread(found, cell) == pytest.approx(column, abs=0.02 * np.nanmax(exact))
    values = np.linalg.svd(matrix, compute_uv=False)
    assert job("spectrum").run().summary["singular_values"][:30] == pytest.approx(values[:30], 1e-3)


def test_what_a_run_has_worked_out_goes_to_a_worker_that_has_no_cache(monkeypatch, tmp_path):
    ready = job("feature", region=BLOCK)
    here = ready.run().summary["evidence"]
    monkeypatch.setattr("tellurix_engine.appraisal.cache.cache_folder", lambda: tmp_path)
    inputs = pickle.loads(pickle.dumps(replace(ready.setup.inputs, survey=None, execute=None)))
    there = ready.method.run(inputs, ready.settings, Context()).summary["evidence"]
    assert there == here
    assert not list(tmp_path.iterdir())


def test_the_summary_keeps_the_forward_tests_and_then_each_verdict():
    heard = Listener()
    found = job("overview").run(heard)
    first, body = heard.interim[0]["bodies"][0], found.summary["bodies"][0]
    assert first["verdict"] is None
    assert first["forward"]["rms"] > found.rms
    assert (body["kind"], body["verdict"], body["bounds"]) == ("conductor", "required", None)
    assert not found.summary["failed"]
    assert {"A_refitted", "A_optimum"} <= found.models.keys() & found.predictions.keys()
    assert found.arrays["resolution"].shape == found.model.mesh.shape


@pytest.mark.long
def test_the_ranges_hold_the_truth():
    ready = job("bounds", region=BLOCK)
    summary, cells = ready.run().summary, ready.setup.inputs.problem.geometry
    # The region's coarse cells have another volume than the block, and must carry its conductance.
    volume = cells.sizes_m[cells_in(BLOCK, cells)].prod(axis=1).sum()
    truth = 5 * volume / np.prod(np.diff(np.reshape(BLOCK, (3, 2))))
    assert summary["open"]["low"] or summary["low"] < truth
    assert truth < summary["high"] < 50
    assert summary["top_m"][0] < BLOCK[4] < summary["top_m"][1]


@pytest.mark.long
def test_structure_must_reach_the_block_but_not_far_below_it():
    summary = job("depth", resistivity=100).run().summary
    assert BLOCK[4] < summary["refitted_depth_m"] <= summary["depth_m"] < 3 * BLOCK[5]


@pytest.mark.long
def test_a_trial_conductor_is_ruled_out_where_the_earth_has_none():
    edits = [{"op": "paint", "region": EMPTY, "resistivity": 5}]
    summary = job("trial", edits=edits, then=["project", "refit"]).run().summary
    assert not summary["allowed"]
    assert summary["rms"]["projected"] < summary["rms"]["trial"]


@pytest.mark.long
@pytest.mark.parametrize("generator", [None, "fields"])
def test_each_accepted_member_fits_when_it_is_solved_afresh(generator):
    ready = job("ensemble", count=3, generator=generator)
    found, problem = ready.run(), ready.setup.inputs.problem
    assert found.summary["accepted"] >= 2
    for member in (member for member in found.members if member.accepted):
        rms = problem.observations.rms(problem.predict(problem.parameters(member.model)))
        assert rms == pytest.approx(member.rms, abs=2e-3)  # The fields' tolerance, in errors.
        assert rms < found.summary["rms_limit"] + 2e-3


@pytest.mark.long
def test_the_depth_of_investigation_lies_below_the_block():
    found = job("resolution", doi=True).run()
    depth, index = found.model.mesh.z_centres_m, found.arrays["doi_index"]
    assert np.median(index[depth < BLOCK[5]].min(axis=(1, 2))) < 0.1 < 0.5 < np.median(index[-1])


def test_locked_cells_go_to_modem_as_fixed_ones():
    result = replace(inverted(), settings=inverted().settings | {"locked": [BLOCK]})
    back = find_in_uploads(Export.of(result).modem_run(None, [])).earth
    assert np.array_equal(~back.is_free, contains(BLOCK, result.model.mesh.centres_m))
