"""The compiled layered responses against closed forms, the plain recursion and differences."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.layered_reference import layered_impedance
from tellurix_engine.conventions import apparent_resistivity
from tellurix_engine.core.sounding import FixedLayers, layer_parameters
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tellurix_engine.physics.setup import forward
from tests.engine.soundings import PERIODS, dc, image_series, table

EARTH = Model.layered([30, 400, 2500], [80, 3, 900, 20])
SPACINGS = np.geomspace(0.5, 2e4, 20)
COMPONENTS = ["Zxx", "Zxy", "Zyx", "Zdet", "Ty", "rho_xy", "rho_yx", "phase_xy", "phase_yx"]


def every_kind():
    periods = np.tile(PERIODS, len(COMPONENTS))
    waves = table(periods, np.repeat(COMPONENTS, len(PERIODS)), 1 + 0 * periods, 1 + 0 * periods)
    both = DataTable.join([dc(SPACINGS, 1 + 0 * SPACINGS, SPACINGS / 5), waves])
    return both.select(np.random.default_rng(0).permutation(len(both)))


def test_each_component_is_the_plain_recursion_s():
    found = forward(EARTH, every_kind()).magnetotelluric
    z = layered_impedance(EARTH.thickness_m, EARTH.resistivity_ohm_m[:, 0], found.period_s)
    rho, phase = apparent_resistivity(z, found.period_s), np.angle(z, deg=True)
    truths = [0 * z, z, -z, z, 0 * z, rho, rho, phase, phase - 180]
    for component, truth in zip(COMPONENTS, truths, strict=True):
        rows = found.has(component)
        np.testing.assert_allclose(found.value[rows], truth[rows], rtol=1e-12)  # Rounding alone.


@pytest.mark.parametrize("logarithmic", [False, True])
def test_slopes_match_central_differences(logarithmic):
    sounding, at, step = LayeredSounding(every_kind()), layer_parameters(EARTH), 1e-4
    values, slopes = sounding.respond(at[None], logarithmic)
    moves = step * np.eye(len(at))
    up, down = (sounding.respond(at + sign * moves, logarithmic)[0] for sign in (1, -1))
    # Truncation is of order step², against the size of each value.
    gap = np.abs(slopes[0] - (up - down).T / (2 * step))
    assert np.all(gap <= 1e-6 * np.maximum(np.abs(values.T), logarithmic))


def test_logarithms_of_a_model_s_own_data_are_its_logarithmic_response():
    data = every_kind()
    data = forward(EARTH, data.select(~data.has("Zxx", "Ty")))
    sounding = LayeredSounding(data)
    values = sounding.respond(layer_parameters(EARTH)[None], logarithmic=True)[0][0]
    np.testing.assert_allclose(sounding.logarithms.values, values, atol=1e-12)


def test_a_thick_conductor_hides_what_is_under_it_and_does_not_overflow():
    sounding = LayeredSounding(table([1e-6, 1e-5], "rho_xy", [1, 1], [1, 1]))
    values, slopes = sounding.respond(np.log([[1e-3, 1e6, 1e7]]))
    np.testing.assert_allclose(values, 1e-3, rtol=1e-13)
    np.testing.assert_allclose(slopes[0], [[1e-3, 0, 0]] * 2, atol=1e-16)


@pytest.mark.parametrize("ratio", [0, 1 / 3, 0.05, 0.9], ids=["ideal", "Wenner", "real", "wide"])
@pytest.mark.parametrize(("top", "bottom"), [(100, 10), (10, 100), (1, 1e4), (1e4, 1)])
def test_dc_matches_the_image_series(top, bottom, ratio):
    found = forward(Model.layered([12], [top, bottom]), dc(SPACINGS, SPACINGS, ratio * SPACINGS))
    truth = image_series(top, bottom, 12, SPACINGS, ratio * SPACINGS)
    # The target is 1e-3. The filter and the spline are good to 1e-9 of the top resistivity.
    np.testing.assert_allclose(found.value.real, truth, rtol=2e-5)


def test_fixed_layers_are_a_problem_with_a_true_adjoint():
    data = every_kind()
    problem = FixedLayers(LayeredSounding(replace(data, error=np.ones(len(data)))), EARTH)
    linear = problem.linearize(problem.parameters(EARTH))
    np.testing.assert_allclose(linear.predicted, forward(EARTH, data).to_reals(), rtol=1e-12)
    random = np.random.default_rng(0)
    step, weights = random.standard_normal(4), random.standard_normal(len(linear.predicted))
    assert weights @ linear.jacobian.matvec(step) == pytest.approx(
        step @ linear.jacobian.rmatvec(weights)
    )
    assert problem.geometry.neighbours.tolist() == [[0, 1], [1, 2], [2, 3]]
