"""Survey design against dense algebra, brute force and what a geophysicist would expect."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tellurix.cli import main as cli
from tellurix_engine.appraisal.methods.design.algebra import Information, Prior
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.linalg.dense.single_precision import SinglePrecisionMatrix
from tellurix_engine.physics.section.problem import SectionProblem
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute, prepare
from tests.engine.inversion.surveys import half_space, padded_mesh, painted, rows
from tests.engine.inversion.toy import Blur

BODY = [4000.0, 8000.0, 1000.0, 3000.0]
SITES, CANDIDATES = [0.0, 2000.0, 12_000.0], [-2000.0, 4500.0, 6500.0, 9500.0]
PERIODS = np.array([0.05, 0.3, 3.0, 20.0])
MESH = padded_mesh(np.arange(-3e3, 13_001, 1000), np.arange(0, 4001, 500.0), 5e4)
MODEL = painted(Model.uniform(MESH, 100), BODY, 5)
LENGTHS, DEVIATION = (3000.0, 1500.0), 0.5 * np.log(10)
SETTINGS = {"region": BODY, "correlation_m": LENGTHS, "candidates_m": CANDIDATES, "new_sites": 3}


def covariance(geometry, lengths):
    apart = np.abs(geometry.centres_m[:, None] - geometry.centres_m)
    return DEVIATION**2 * np.exp(-(apart / lengths).sum(axis=2))


def removed(jacobian, prior):
    """The textbook posterior, with explicit inverses."""
    posterior = np.linalg.inv(jacobian.T @ jacobian + np.linalg.inv(prior))
    return 1 - np.diag(posterior) / np.diag(prior)


class Dense:
    """Survey design done the long way, from ρ and phase rows with errors worked out by hand."""

    def __init__(self, sites):
        parts = ("rho_xy", "phase_xy", "rho_yx", "phase_yx", "Ty")
        table = rows(sites, PERIODS, parts)
        problem = SectionProblem(table, MODEL)
        linear = problem.linearize(problem.parameters(MODEL))
        self.component, self.period, self.site = (
            values[table.real_row] for values in (table.component, table.period_s, table.site)
        )
        self.rho = np.char.startswith(self.component, "rho")
        self.tipper = self.component == "Ty"
        errors = np.select([self.rho, self.tipper], [0.1 * linear.predicted, 0.02], 2.8648)
        self.jacobian = linear.jacobian.dense() / errors[:, None]
        self.prior = covariance(problem.geometry, LENGTHS)
        self.inside = MODEL.resistivity_ohm_m.ravel() == 5
        self.old = self.site < len(SITES)

    def map(self, reals):
        return removed(self.jacobian[reals], self.prior)

    def region(self, reals):
        return self.map(reals)[self.inside].mean()


@pytest.fixture(scope="module")
def measured():
    return forward(MODEL, rows(SITES, PERIODS))


@pytest.fixture(scope="module")
def result(measured):
    return execute("design", measured, SETTINGS, MODEL)


def test_each_subset_resolves_what_dense_algebra_says(result):
    dense = Dense(SITES)
    survey = dense.old & ~dense.tipper
    expected = {
        "TE": survey & np.char.endswith(dense.component, "xy"),
        "TM": survey & np.char.endswith(dense.component, "yx"),
        "tipper": dense.old & dense.tipper,
        "amplitude": survey & dense.rho,
        "phase": survey & ~dense.rho,
        "band_1": survey & (dense.period < 0.1),
        "band_2": survey & (dense.period == 0.3),
        "band_3": survey & (dense.period == 3),
        "band_4": survey & (dense.period > 10),
    }
    kinds = {kind["name"]: kind for kind in result.summary["subsets"]}
    assert list(kinds) == list(expected)
    whole = dense.region(survey)
    # Directions that lose under 1e-4 of their variance are dropped.
    assert result.summary["resolved"] == pytest.approx(whole, abs=2e-4)
    for name, reals in expected.items():
        assert result.grids[name].ravel() == pytest.approx(dense.map(reals), abs=2e-4)
        assert kinds[name]["alone"] == pytest.approx(dense.region(reals), abs=2e-4)
        if name == "tipper":
            added = dense.region(survey | reals) - whole
            assert kinds[name]["added"] == pytest.approx(added, abs=2e-4)
        else:
            lost = whole - dense.region(survey & ~reals)
            assert kinds[name]["lost"] == pytest.approx(lost, abs=2e-4)


def test_the_ranking_is_that_of_brute_force(result):
    dense = Dense(SITES + CANDIDATES)
    have = dense.old & ~dense.tipper
    new = [(dense.site == len(SITES) + n) & ~dense.tipper for n in range(len(CANDIDATES))]
    for site, curve in zip(result.summary["sites"], result.summary["gains"], strict=True):
        now = dense.region(have)
        gains = np.array([dense.region(have | reals) - now for reals in new])
        fresh = np.array([not have[reals].any() for reals in new])
        # The solver's grid follows the sites, and the reference solves for all at once.
        assert np.array(curve)[fresh] == pytest.approx(gains[fresh], abs=0.003)
        assert site["y_m"] == CANDIDATES[gains.argmax()]
        have = have | new[gains.argmax()]
        assert site["resolved"] == pytest.approx(dense.region(have), abs=0.005)


def test_the_low_rank_form_matches_dense_algebra_on_a_mesh_with_air():
    model = Model.uniform(padded_mesh(np.arange(0, 25e3, 1e3), np.arange(0, 8e3, 500.0), 2e4), 100)
    model.resistivity_ohm_m[:2, :9] = np.nan
    geometry = SectionProblem(rows([2e4], PERIODS), model).geometry
    assert len(geometry) > 600, "or the decomposition would be the dense one"
    random = np.random.default_rng(1)
    scales = 30 * 0.95 ** np.arange(len(geometry))
    mixed = random.standard_normal((700, len(geometry))) * scales / 26
    jacobian = mixed @ np.linalg.qr(random.standard_normal((len(geometry),) * 2))[0]
    prior = Prior(geometry, DEVIATION, LENGTHS)
    weighted = SinglePrecisionMatrix(jacobian.astype(np.float32), np.ones(700))
    information = Information.of_products(weighted, sparse.eye_array(700), prior, lambda: None)
    assert information.rank < 300
    for subset in (np.ones(700, bool), np.arange(700) % 3 == 0):
        expected = removed(jacobian[subset], covariance(geometry, LENGTHS))
        # What is dropped has singular values below 0.04, and so under 0.04² of the variance.
        assert information.resolved(subset) == pytest.approx(expected, abs=0.0016)


def test_the_prior_is_the_stated_covariance():
    geometry = Blur().geometry
    root = Prior(geometry, DEVIATION, (3.0, 0.7)).whitened(np.eye(len(geometry)))
    assert root @ root.T == pytest.approx(covariance(geometry, (3.0, 0.7)), abs=1e-12)


@pytest.mark.long
def test_the_best_site_for_a_body_under_a_gap_lies_over_it(tmp_path):
    template = rows([-6e3, -4e3, -2e3, 0, 12e3, 14e3, 16e3], PERIODS)
    ones = np.ones(len(template))
    template = replace(template, value=ones + 0j, error=ones)
    (tmp_path / "plan.csv").write_text(write_table(template))
    edits = json.dumps([{"op": "paint", "region": BODY, "resistivity": 5}])
    words = ["appraise", "design", tmp_path / "plan.csv", "-o", tmp_path / "out", "--quiet"]
    words += ["--set", f"region={BODY}", "--set", f"edits={edits}", "--set", "new_sites=1"]
    assert cli.main(list(map(str, words))) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["planned"]
    assert {"all", "tipper"} < set(json.loads((tmp_path / "out" / "design.json").read_text()))
    assert (tmp_path / "out" / "next_sites.png").exists()
    assert BODY[0] < summary["sites"][0]["y_m"] < BODY[1]


def test_a_template_of_zeros_is_a_plan():
    assert prepare("design", rows(SITES, PERIODS), SETTINGS).setup.inputs.survey.is_planned


def test_a_plan_takes_its_errors_from_the_floors_on_the_model(result):
    elsewhere = half_space([1.0, 500.0], 3)
    plan = {"sites_m": SITES, "periods_s": PERIODS}
    planned = execute("design", elsewhere, SETTINGS | plan, MODEL)
    # The same rows and errors, but for rounding in single precision.
    assert planned.grids["all"] == pytest.approx(result.grids["all"], abs=1e-4)
    assert planned.summary["planned"]
    assert not result.summary["planned"]


def test_errors_above_the_floor_count(result, measured):
    noisy = replace(measured, error=0.2 * np.abs(measured.value))
    stated = execute("design", noisy, SETTINGS, MODEL).summary
    floored = execute("design", measured, SETTINGS | {"error_floor": 0.2}, MODEL).summary
    assert stated["resolved"] < result.summary["resolved"]
    assert np.array(stated["gains"]) == pytest.approx(np.array(floored["gains"]), abs=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"region": [0, 1, 0, 1]}, "holds no cell"),
        ({"candidates_m": [9e7]}, "lies off the model"),
        ({"min_distance_m": 1e6}, "Every candidate lies within"),
        ({"sites_m": [9e7]}, "lies off the model"),
        ({"periods_s": [0]}, "periods_s cannot be"),
    ],
)
def test_bad_input_is_refused_before_any_solve(measured, change, words):
    with pytest.raises(InputError, match=words):
        prepare("design", measured, SETTINGS | change, MODEL)


def test_the_gain_of_a_site_beyond_the_line_is_not_made_by_the_coarse_padding():
    y = MESH.y_edges_m
    thirds = np.interp(np.arange(3 * len(y) - 2) / 3, np.arange(len(y)), y)
    fine = Mesh(np.union1d(y, thirds[(thirds < -3e3) | (thirds > 13e3)]), MESH.z_edges_m)
    settings = SETTINGS | {"candidates_m": [-9000.0, 6500.0, 16e3, 20e3], "new_sites": 1}
    coarse, refined = (
        np.array(execute("design", forward(m, rows(SITES, PERIODS)), settings, m).summary["gains"])
        for m in (MODEL, painted(Model.uniform(fine, 100), BODY, 5))
    )
    # Gains span more than a factor of ten along the line, so a fifth cannot mislead.
    assert coarse == pytest.approx(refined, rel=0.2)


def test_a_mode_that_was_left_out_is_urged_before_a_new_site(measured):
    found = execute("design", measured, SETTINGS | {"modes": ["TM"]}, MODEL)
    (te,) = (kind for kind in found.summary["subsets"] if kind["name"] == "TE")
    assert te["added"] > found.summary["sites"][0]["gain"]
    assert any(note.startswith("Fitting TE") for note in found.notes)
