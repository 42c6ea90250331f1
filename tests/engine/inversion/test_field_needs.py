"""Static shifts, outliers, tears and the check on a finer mesh."""

from dataclasses import replace

import numpy as np
import pytest

import tellurix
from benchmarks import static_shifts
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import crossed
from tellurix_engine.runs.request import prepare
from tellurix_engine.runs.sweeps import FAMILY
from tests.engine.inversion.surveys import (
    BLOCK,
    block_model,
    block_survey,
    fresh_rms,
    in_box,
    padded_mesh,
    painted,
)
from tests.engine.soundings import mt

DATA = block_survey().select(block_survey().has("Zxy", "Zyx"))
SHIFTS = np.array(
    [[2.0, 0.6], [0.5, 1.4], [1.0, 0.7], [1.5, 1.8], [0.6, 1.0], [1.3, 0.5], [0.8, 2.0]]
)
SHIFTS /= np.exp(np.log(SHIFTS).mean())
"""[site][TE, TM]. Only their ratios can be known."""


def invert(data, method="occam", **settings):
    return tellurix.invert(data, method, progress=False, **{"error_floor": 0} | settings)


def shifted():
    factor = np.sqrt(SHIFTS[DATA.site, DATA.has("Zyx").astype(int)])
    return replace(DATA, value=factor * DATA.value, error=factor * DATA.error)


@pytest.fixture(scope="module")
def solved():
    return invert(shifted(), solve_shifts=True)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_known_static_shifts_come_back_within_a_tenth(seed):
    # With 2% of noise in ρa, which does so in every one of the benchmark's 20 draws.
    assert static_shifts.misses(static_shifts.over_a_block(1000), 0.02, seed).max() < 0.1


def test_shifts_take_up_the_noise_of_the_shortest_periods_and_little_more(solved):
    found = np.reshape([entry["factor"] for entry in solved.summary["static_shifts"]], SHIFTS.shape)
    # Only two periods are too short to see the block, and so tell it from a shift. Each ρa has 6%
    # of noise, and in one curve those two are 19% and 10% low.
    exact = tellurix.forward(block_model(), DATA).value
    noise = (np.abs(DATA.value / exact) ** 2).reshape(7, 8, 2)[:, :2].mean(axis=1)
    assert np.all(np.abs(found / SHIFTS - 1) < np.maximum(0.1, np.abs(noise - 1) + 0.01))
    assert solved.rms <= 1
    # The prediction is the model's own response, times the shifts that are reported.
    plain = tellurix.forward(solved, solved.observed).value
    factor = np.sqrt(found[DATA.site, DATA.has("Zyx").astype(int)])
    np.testing.assert_allclose(solved.predicted().value, factor * plain, rtol=1e-9)


def test_shifts_are_carried_into_an_appraisal(solved):
    assert fresh_rms(solved.model, solved.observed) > 3
    test = tellurix.appraise("feature", solved, region=[0, 2000, 4e4, 9e4], progress=False)
    assert test.summary["rms"]["base"] == pytest.approx(solved.rms)
    assert test.summary["verdict"] == "not_required"


@pytest.mark.parametrize("floors", [{}, {"rho_floor": 0.1}], ids=["impedance", "rho and phase"])
def test_the_shifted_jacobian_matches_differences(floors):
    inputs = prepare("occam", shifted(), {"solve_shifts": True, **floors}).setup.inputs
    problem, random = inputs.problem, np.random.default_rng(0)
    rough, step = random.standard_normal((2, len(inputs.parameters)))
    at = inputs.parameters + 0.5 * rough
    jacobian, errors = problem.linearize(at).jacobian, problem.observations.errors
    truth = (problem.predict(at + 1e-4 * step) - problem.predict(at - 1e-4 * step)) / 2e-4
    for found in (jacobian.matvec(step), jacobian.dense() @ step):
        np.testing.assert_allclose(
            found / errors, truth / errors, atol=1e-4
        )  # Step², and rounding.
    assert jacobian.rmatvec(truth) @ step == pytest.approx(truth @ jacobian.matvec(step))


def test_outliers_hardly_sway_a_robust_inversion():
    wild = np.arange(len(DATA)) % 19 == 5
    spoilt = replace(DATA, value=np.where(wild, 1.5 * DATA.value, DATA.value))
    clean = np.log(invert(DATA).model.resistivity_ohm_m)

    def distance(result):
        assert result.rms == pytest.approx(fresh_rms(result.model, result.observed))
        return np.std(np.log(result.model.sampled_on(mesh).resistivity_ohm_m) - clean)

    mesh = invert(DATA, max_iterations=0).model.mesh
    plain, robust = (
        invert(spoilt, weight="fixed", alpha=4, robust=is_robust, prepare="none")
        for is_robust in (False, True)
    )
    assert distance(robust) < distance(plain) / 2
    gaps = np.log(spoilt.value / robust.predicted().value) * np.abs(spoilt.value) / spoilt.error
    r = np.abs([gaps.real, gaps.imag])
    huber = np.sqrt(np.mean(np.where(r > 2, 4 * r - 4, r**2)))
    assert robust.summary["robust_rms"] == pytest.approx(huber)


def test_a_line_cuts_only_the_links_that_it_crosses():
    links = np.array(
        [[[0, 0], [2, 0]], [[0, 5], [2, 5]], [[2, 0], [4, 0]], [[0, 0], [0, 2]]], float
    )
    assert crossed([(1, -1), (1, 1), (-1, 1)], links).tolist() == [True, False, False, True]


def test_a_tear_round_the_block_lets_it_be_sharp():
    y0, y1, z0, z1 = BLOCK
    ring = [[y0, z0], [y1, z0], [y1, z1], [y0, z1], [y0, z0]]
    model = invert(DATA, tears=[ring], y_lines_m=[y0, y1], z_lines_m=[z0, z1]).model
    inside = in_box(model, BLOCK)
    # The truth is then the smoothest model, and 3% noise moves it little.
    np.testing.assert_allclose(model.resistivity_ohm_m[inside], 5, rtol=0.2)
    np.testing.assert_allclose(model.resistivity_ohm_m[~inside], 100, rtol=0.2)


def test_the_check_on_a_finer_mesh_warns_when_errors_are_small():
    coarse = painted(
        Model.uniform(
            padded_mesh(np.arange(-2e3, 14_001, 2000), np.arange(0, 4001, 1e3), 3e5), 100
        ),
        BLOCK,
        5,
    )
    loose, tight = (
        invert(replace(DATA, error=k * DATA.error), start=coarse, max_iterations=0, prepare="none")
        for k in (10, 0.1)
    )
    assert tight.summary["mesh_error"] == pytest.approx(100 * loose.summary["mesh_error"])
    assert "twice as fine" in " ".join(tight.notes)
    assert "twice as fine" not in " ".join(loose.notes)


@pytest.mark.long
@pytest.mark.parametrize("method", FAMILY)
def test_every_method_takes_all_of_these_at_once(method):
    data, held = block_survey(), [9000, 12_000, 2000, 5000]
    sites = tuple(replace(site, elevation_m=100 + 0.01 * site.y_m) for site in data.sites)
    result = invert(
        replace(data, sites=sites),
        method,
        modes=["TE", "TM", "tipper"],
        relief="follow",
        relief_layers=3,
        solve_shifts=True,
        robust=method != "aim",
        paint=[[held, 100]],
        locked=[held],
        tears=[[[4000, 0], [4000, 3000]]],
        limits=[3, 300],
        cells_between_sites=2,
        layer_growth=1.3,
        max_iterations=30 if method == "nlcg" else 8,
        check_mesh=False,
    )
    model = result.model
    assert result.rms < result.summary["history"][0]["rms"] / 2
    assert not model.is_earth.all()
    np.testing.assert_allclose(model.resistivity_ohm_m[in_box(model, held)], 100)
    assert 3 * (1 - 1e-9) <= np.nanmin(model.resistivity_ohm_m) < 20


@pytest.mark.parametrize("method", FAMILY[1:])
def test_every_method_fits_one_sounding_too(method):
    result = invert(mt([1000.0, 1000.0], [100.0, 5.0, 100.0]), method, target_rms=1.1)
    assert result.model.is_layered
    assert result.summary.get("chi1", result.rms) <= 1.1
