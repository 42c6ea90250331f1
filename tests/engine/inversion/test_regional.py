"""Inversions of small synthetic arrays by the finite-volume solver."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tellurix
from benchmarks.earths.arrays import make_array, mean_ohm_m
from tellurix_engine import stored_settings
from tellurix_engine.core.method import Context, Inputs
from tellurix_engine.earth.domains import ROCK, SEA, Domains
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods import occam
from tellurix_engine.runs.request import prepare
from tests.engine.inversion.toy import Blur

QUICK = {"progress": False, "check_mesh": False, "cells_between_sites": 2, "layer_growth": 1.5}


@cache
def small(distortion=0.0):
    return make_array(11, side=3, periods=4, distortion=distortion, cells=3)


@pytest.mark.parametrize("settings", [{"target_rms": 1}, {"weight": "fixed", "alpha": 3.0}])
def test_l_bfgs_finds_the_model_that_gauss_newton_does(settings):
    toy = Blur()
    start, chosen = (
        np.full(len(toy.geometry), toy.truth.mean()),
        occam.OccamSettings.parse(settings),
    )
    newton, quasi = (
        occam.run(Inputs(toy, start, has_only_products=flag), chosen, Context())
        for flag in (False, True)
    )
    # Each search stops within 2% of its misfit.
    assert quasi.summary["rms"] == pytest.approx(newton.summary["rms"], rel=0.03)
    a, b = (np.log(found.models["model"].resistivity_ohm_m) for found in (newton, quasi))
    assert np.std(a - b) < 0.1 * np.std(a)


def test_distortion_is_solved_for_only_where_the_data_show_it():
    def chosen(data, **settings):
        return prepare("occam", data, settings).resolved.data.solve_distortion

    assert chosen(small(0.2).data)
    assert not chosen(small().data)
    assert not chosen(small(0.2).data, prepare="none")
    assert not chosen(small(0.2).data, solve_distortion=False)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"volume": False, "solve_distortion": True}, "is for 3-D"),
        ({"volume": True, "solve_shifts": True}, "is for sections"),
        ({"solver": "finite_volume", "volume_cells": [3, 3, 3]}, "is for the integral equation"),
    ],
)
def test_a_setting_of_another_solver_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        prepare("occam", small().data, settings)


@pytest.mark.long
def test_the_defaults_fit_a_distorted_array_and_find_its_bodies():
    earth = make_array(10, side=5, cells=4)
    result = tellurix.invert(earth.data, progress=False, error_floor=0, tipper_floor=0)
    assert result.summary["solver"] == "finite_volume"
    assert 0.9 < result.rms < 1.1
    # A smooth model holds about half of each contrast, in decades.
    assert mean_ohm_m(result.model, earth.conductor_m) < 25
    assert mean_ohm_m(result.model, earth.resistor_m) > 200
    found = {entry["site"]: entry["matrix"] for entry in result.summary["distortion"]}
    off = np.array([found[site.name] for site in earth.data.sites]) - earth.distortions
    assert np.sqrt(np.mean(off**2)) < 0.08  # They differ from the identity by 0.2.
    assert result.summary["mesh_error"] < 1


@pytest.mark.long
def test_the_reported_misfit_is_that_of_a_fresh_solve():
    result = tellurix.invert(small().data, **QUICK)
    observed = result.observed
    fresh = observed.to_reals(tellurix.forward(result.model, observed).value)
    assert np.sqrt(np.mean(observed.residuals(fresh) ** 2)) == pytest.approx(result.rms, rel=0.01)


@pytest.mark.long
def test_locks_limits_fixed_domains_and_breaks_in_smoothing_hold():
    earth = small()
    start = tellurix.invert(earth.data, max_iterations=0, **QUICK).model
    x, _, z = np.moveaxis(start.mesh.centres_m, -1, 0)
    number = np.select([(x < -3000) & (z < 200), z > 900], [SEA, 2], ROCK)
    start = replace(start, domains=Domains(number, ((ROCK, 2, 0.0),)))
    settings = {"limits": [80, 130], "locked": [[-1e6, 1e6, -1e6, 1e6, 5000, 1e6]], "robust": True}
    found = tellurix.invert(earth.data, start=start, max_iterations=4, **settings, **QUICK)
    values, is_held = found.model.resistivity_ohm_m, (number == SEA) | (z > 5000)
    assert values[is_held] == pytest.approx(start.resistivity_ohm_m[is_held])
    assert (values.min(), values.max() <= 130.01) == (pytest.approx(80), True)
    steps = np.abs(np.diff(np.log(values[z[:, 0, 0] < 5000]), axis=0)).max(axis=(1, 2))
    assert steps.argmax() + 1 == np.argmax(z[:, 0, 0] > 900)


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "settings"),
    [("focusing", {}), ("focusing", {"stabilizer": "total_variation"}), ("nlcg", {"refresh": 30})],
)
def test_the_other_methods_fit_an_array(method, settings):
    earth = small()
    found = tellurix.invert(earth.data, method, target_rms=0.8, **settings, **QUICK)
    assert found.rms < 0.82
    assert mean_ohm_m(found.model, earth.conductor_m) < 40


def test_a_volume_of_the_first_release_is_run_again_by_the_integral_equation():
    stored = stored_settings.of_run({"volume": True, "modes": ["full"]})
    assert prepare("occam", small().data, stored).setup.solver == "integral_equation"
    assert "solver" not in stored_settings.of_run({"volume": True, "prepare": "auto"})
