"""Estimates, against what runs really allocate."""

import gc
import tracemalloc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.core.cost import PROCESS_BYTES
from tellurix_engine.core.method import Method
from tellurix_engine.earth.model import Model
from tellurix_engine.inversion import weighted
from tellurix_engine.physics.section import cost
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import prepare
from tellurix_engine.runs.warm_up import warm_up
from tests.engine.anisotropic import invert
from tests.engine.inversion.surveys import padded_mesh, painted, rows, with_errors

BODY, REGION = [-4e3, 4e3, 2e3, 5e3], [-7e3, 7e3, 500, 8e3]


@pytest.fixture(scope="module")
def survey():
    """About 3,000 cells and 1,000 data: enough for the large arrays to outweigh the rest."""
    warm_up(lambda: None)
    mesh = padded_mesh(np.arange(-15e3, 15001, 500.0), np.arange(0, 9001, 300.0), 1e5)
    model = painted(Model.uniform(mesh, 100), BODY, 10)
    exact = forward(model, rows(np.linspace(-12e3, 12e3, 20), np.geomspace(0.1, 100, 12)))
    return with_errors(exact, 0.03 * np.abs(exact.value), seed=0), model


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "settings", "dense_bytes"),
    [
        ("occam", {"max_iterations": 1, "target_rms": 0.5}, 10**9),
        ("occam", {"max_iterations": 1, "target_rms": 0.5}, 0),
        ("nlcg", {"max_iterations": 1, "target_rms": 0.5, "solve_shifts": True}, 10**9),
        ("subspace", {"max_iterations": 1, "group": 2, "check_mesh": False}, 10**9),
        ("focusing", {"max_iterations": 2, "target_rms": 0.5}, 10**9),
        ("occam", {"max_iterations": 1, "target_rms": 0.5, "anisotropy": "azimuthal"}, 10**9),
        ("nlcg", {"max_iterations": 1, "target_rms": 0.5, "anisotropy": "general"}, 10**9),
        ("ensemble", {"region": REGION, "levels": [10, 100], "count": 2}, 10**9),
    ],
)
def test_the_estimate_is_above_the_peak_and_near_it(
    survey, method, settings, dense_bytes, monkeypatch
):
    for module in (cost, weighted):
        monkeypatch.setattr(module, "DENSE_BYTES", dense_bytes)
    monkeypatch.setattr("tellurix_engine.linalg.threads.chosen_count", 1)
    data, model = survey
    tracemalloc.start()
    try:
        job = prepare(method, data, settings, model)
        job.run()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # Three times too much would refuse runs that fit; too little would let the system kill them.
    assert peak < job.cost().peak_bytes - PROCESS_BYTES < 3 * peak


def test_an_unknown_method_is_taken_for_a_costly_one_and_members_add_up(survey):
    data, model = survey
    job = prepare("ensemble", data, {"region": REGION, "count": 2, "generator": "bodies"}, model)
    silent = Method("new", "appraisal", "New", "", job.method.settings, job.method.run)
    unknown, known = replace(job, method=silent).cost(), job.cost()
    assert unknown.peak_bytes > known.peak_bytes
    assert unknown.seconds > 5 * known.seconds
    many = replace(job, settings=job.settings.model_copy(update={"count": 1000})).cost()
    assert many.peak_bytes - known.peak_bytes > 998 * 2 * 8 * known.cells


def test_no_jacobian_outlives_its_iteration(monkeypatch):
    made = []

    def watched(*arguments):
        assert not any(operator() for operator in made)
        made.append(weakref.ref(operator := weighted.weighted_operator(*arguments)))
        return operator

    monkeypatch.setattr("tellurix_engine.inversion.step.weighted_operator", watched)
    gc.disable()  # A run allocates too few objects to count on the collector.
    try:
        invert(max_iterations=4)
    finally:
        gc.enable()
    assert len(made) == 4


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("occam", {"max_iterations": 1, "target_rms": 0.5, "check_mesh": False}),
        ("feature", {"max_iterations": 1, "region": BODY}),
    ],
)
def test_no_factors_outlive_their_run(survey, method, settings):
    gc.disable()
    try:
        job = prepare(method, survey[0], settings, survey[1])
        problem, result = weakref.ref(job.setup.inputs.problem), job.run()
        del job
        assert result.method == method
        assert problem() is None
    finally:
        gc.enable()
