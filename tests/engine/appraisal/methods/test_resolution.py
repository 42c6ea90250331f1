"""The resolution analysis against exact fractions, dense algebra and repeated noise."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import tellurix
from tellurix import save
from tellurix.cli import main as cli
from tellurix_engine.appraisal.methods.resolution import deviation
from tellurix_engine.appraisal.methods.resolution import inverse as resolution_inverse
from tellurix_engine.appraisal.methods.resolution import method as resolution
from tellurix_engine.appraisal.methods.resolution.inverse import (
    RegularizedInverse,
    resolution_density,
)
from tellurix_engine.appraisal.methods.resolution.measures import (
    MEASURES,
    investigated_depths_m,
)
from tellurix_engine.appraisal.methods.resolution.settings import ResolutionSettings
from tellurix_engine.appraisal.methods.resolution.spread import point_spread
from tellurix_engine.core.method import Context, Findings, Inputs
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.regularisation.regularizer import Regularizer
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import BLOCK, block_survey, fresh_rms, in_box
from tests.engine.inversion.toy import Blur

DECADE = np.log(10)
ALPHA, PULL, LATERAL = 3.0, 0.01, 2.0
CLOSE = {"rel": 1e-6, "abs": 1e-9}
"""SLDM stops at a residual of 1e-9, and what is kept for other α is in single precision."""


def roughness(lateral=LATERAL, pull=PULL):
    """The regulariser's matrix on the toy's 5 × 8 cells, written out anew."""
    along, down = (np.diff(np.eye(count), axis=0) for count in (8, 5))
    y, z = np.kron(np.eye(5), along), np.kron(down, np.eye(8))
    return lateral * y.T @ y + z.T @ z + pull * np.eye(40)


def dense(toy, alpha=ALPHA):
    """Return the weighted Jacobian, the covariance and the inverse."""
    weighted = toy.matrix / toy.observations.errors[:, None]
    covariance = np.linalg.inv(weighted.T @ weighted + alpha * roughness())
    return weighted, covariance, covariance @ weighted.T


def analyse(toy, parameters=None, **settings):
    given = {"alpha": ALPHA, "reference_weight": PULL, "lateral_smoothing": LATERAL, "doi": False}
    inputs = Inputs(toy, toy.truth if parameters is None else parameters)
    return resolution.run(inputs, ResolutionSettings.parse(given | settings), Context())


@pytest.mark.parametrize("solver", ["exact", "sldm"])
def test_three_cells_whose_inverse_is_known_in_fractions(solver):
    jacobian, data_weights = np.array([[1.0, 2, 0], [0, 1, 1]]), np.array([1.0, 2])
    weighted, solve = data_weights[:, None] * jacobian, np.diag([1, 1 / 4, 1]).dot
    inverse = RegularizedInverse(weighted, solve, solver, Context())
    sums = inverse.sums([0.5], 1 / data_weights, lambda done: None)
    known = np.array([[22, -8], [9, 6], [-8, 40]]) / 51
    density = resolution_density(sums.plain_noise[0], np.array([3.0, 4.0]))
    # Ten decimals are given; the rest is rounding.
    assert density == pytest.approx([0.4357224054, 0.9429903336, 0.2500480723], abs=1e-10)
    left, right = inverse.spread_factors(0.5)
    assert left.T @ right == pytest.approx(known @ jacobian, abs=1e-13)
    assert sums.resolution[0] == pytest.approx(np.diag(known @ jacobian), abs=1e-13)


@pytest.mark.parametrize("solver", ["exact", "sldm"])
def test_every_measure_equals_dense_algebra_at_every_alpha(solver, monkeypatch):
    monkeypatch.setattr(resolution_inverse, "BLOCK_SIZE", 7)  # Many runs, of many steps each.
    toy = Blur()
    found = analyse(toy, solver=solver, data_norm="plain", relative_noise=0.01)
    data = toy.observations
    for at, alpha in enumerate(found.summary["alphas"]):
        weighted, covariance, inverse = dense(toy, alpha)
        reach = np.linalg.norm(data.values) * np.linalg.norm(inverse / data.errors, axis=1) / DECADE
        expected = {
            "resolution": np.diag(inverse @ weighted),
            "standard_deviation": np.sqrt(np.diag(covariance)) / DECADE,
            "noise_deviation": np.linalg.norm(inverse, axis=1) / DECADE,
            "resolution_density": 1 / reach,
            "upper_bound": 0.01 * reach,
        }
        for name, values in expected.items():
            # The variance is a small difference of large sums, over α. That magnifies the rounding
            # in SLDM's basis, however small its residual is made: with the processor's BLAS kernel,
            # to 1e-5 to 6e-5 at the least α, and to a fiftieth of that at the next.
            rounded = (name, solver) == ("standard_deviation", "sldm") and at < 2
            close = {"rel": (1e-4, 3e-6)[at]} if rounded else CLOSE
            assert found.arrays[f"{name}_by_alpha"][at].ravel() == pytest.approx(values, **close)
            if alpha == ALPHA:
                assert found.arrays[name].ravel() == pytest.approx(values, **close)
    weighted, _, inverse = dense(toy)
    assert found.arrays["importance"] == pytest.approx(np.diag(weighted @ inverse), **CLOSE)
    by_site = sum(share for _, share in found.summary["importance"]["site"])
    assert by_site == pytest.approx(found.summary["resolved"], **CLOSE)


@pytest.mark.parametrize("solver", ["exact", "sldm"])
def test_a_point_spread_function_is_the_inversion_of_a_spike(solver):
    toy = Blur()
    found, (weighted, _, inverse) = analyse(toy, solver=solver), dense(toy)
    for cell in np.ndindex(toy.shape):
        image = inverse @ weighted[:, np.ravel_multi_index(cell, toy.shape)]
        # The terms left out have filter factors below 1e-3.
        assert point_spread(found, cell).ravel() == pytest.approx(image, abs=1e-3)
    assert found.notes == ()


def test_point_spread_functions_that_had_to_be_cut_short_say_so(monkeypatch):
    monkeypatch.setattr(resolution_inverse, "SPREAD_ENTRIES", 5 * 40)
    assert "5 stored terms" in analyse(Blur()).notes[0]


def test_noise_scatters_the_estimate_as_stated_and_can_just_reach_the_bound():
    toy = Blur()
    found, (weighted, _, _) = analyse(toy), dense(toy)
    normal = weighted.T @ weighted + ALPHA * roughness()
    noise = np.random.default_rng(0).standard_normal((60, 4000))
    moves = np.linalg.solve(normal, weighted.T @ noise) / DECADE
    # A deviation from 4,000 draws is good to 1.1%, and this is the worst of 40.
    assert moves.std(axis=1) == pytest.approx(found.arrays["noise_deviation"].ravel(), rel=0.045)
    worst = np.linalg.solve(normal, weighted.T).T
    worst *= np.sqrt(60) / np.linalg.norm(worst, axis=0)
    reached = np.diag(np.linalg.solve(normal, weighted.T @ worst)) / DECADE
    assert reached == pytest.approx(found.arrays["upper_bound"].ravel(), **CLOSE)


def test_sensitivity_is_for_each_unit_of_area_and_the_truncated_diagonal_follows_the_cut():
    toy = Blur()
    sizes = np.random.default_rng(0).uniform(0.5, 2, (40, 2))
    toy.geometry = replace(toy.geometry, sizes_m=sizes)
    found, weighted = analyse(toy, cut="unit"), dense(toy)[0]
    sums = np.abs(weighted).sum(axis=0) / sizes[:, 0] / sizes[:, 1]
    assert found.arrays["sensitivity"].ravel() == pytest.approx(sums / sums.max(), **CLOSE)
    projector = np.linalg.pinv(weighted, 1 / np.linalg.norm(weighted, 2)) @ weighted
    # The shared decomposition is in single precision, and its values span two decades here.
    diagonal = found.arrays["truncated_resolution"].ravel()
    assert diagonal == pytest.approx(np.diag(projector), abs=1e-4)
    automatic = analyse(toy, cut="automatic")
    assert automatic.arrays["truncated_resolution"].sum() == pytest.approx(
        automatic.summary["rank"]
    )


def test_the_default_alpha_is_the_one_that_made_the_model():
    toy = Blur()
    inverse = dense(toy)[2]
    model = inverse @ (toy.observations.values / toy.observations.errors)
    # The search takes the model's median for the reference, which was 0, and stops near the answer.
    assert analyse(toy, model, alpha=None).summary["alpha"] == pytest.approx(ALPHA, rel=0.02)


def test_a_half_space_implies_no_alpha():
    toy = Blur()
    toy.observations = replace(toy.observations, values=toy.predict(np.ones(40)))
    found = analyse(toy, np.ones(40), alpha=None)
    assert found.summary["alpha"] == 1
    assert "implies no weight" in found.notes[0]


def test_locked_cells_have_no_measure_and_the_rest_are_resolved_without_them():
    toy = Blur()
    found = analyse(toy, locked=[[0, 8, 4, 5]], doi=True)
    for name in MEASURES:
        assert np.isnan(found.arrays[name][4]).all()
        assert np.isfinite(found.arrays[name][:4]).all()
    assert np.isnan(point_spread(found, (4, 0))).all()
    assert found.summary["cells"] == 32


def test_refusals_name_their_remedy(monkeypatch):
    toy = Blur()
    with pytest.raises(InputError, match="covers every cell"):
        analyse(toy, locked=[[0, 8, 0, 5]])
    with pytest.raises(InputError, match="does not fit"):
        analyse(toy, toy.truth + 1)
    monkeypatch.setattr(resolution, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="Set solver to sldm"):
        analyse(toy)
    monkeypatch.setattr(resolution, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="Use fewer periods"):
        analyse(toy)


def test_cells_that_no_datum_touches_follow_the_reference():
    toy = Blur()
    toy.matrix[:, 16:] = 0
    toy.observations = replace(toy.observations, values=toy.predict(toy.truth))
    found = analyse(toy, doi=True, doi_weight=1.0)
    assert not found.arrays["sensitivity"][2:].any()
    # At this pull, the share that smoothing carries down falls 2.6-fold with each layer.
    assert found.arrays["doi_index"][4] == pytest.approx(1, abs=0.1)
    assert found.arrays["doi_index"][:2].mean() < 0.1


@pytest.fixture(scope="module")
def inverted():
    return execute("occam", block_survey(), {})


def test_the_index_is_low_under_the_sites_and_high_at_the_foot_of_the_mesh(inverted):
    found = execute("resolution", block_survey(), {}, inverted.model)
    index, summary = found.grids["doi_index"], found.summary
    # 0.1 and 0.2 are the usual thresholds.
    assert index[in_box(found.model, [0, 12_000, 0, BLOCK[2]])].max() < 0.2
    assert np.median(index[in_box(found.model, [0, 12_000, 0, 2 * BLOCK[3]])]) < 0.1
    assert index[-1].min() > 0.2
    middle = np.searchsorted(found.model.mesh.y_edges_m, 6000)
    assert BLOCK[3] < investigated_depths_m(found, 0.2)[middle] < 1e5
    for name in ("doi_low", "doi_high"):
        rms = fresh_rms(found.models[name], found.observed)
        assert rms == pytest.approx(summary["rms"][name], rel=1e-9)  # Rounding alone.
        assert rms <= summary["rms_limit"]
    # Occam's last weight belongs to the linearisation before its last step.
    assert summary["alpha"] == pytest.approx(inverted.summary["alpha"], rel=0.3)
    assert found.notes == ()
    assert summary["sentence"].startswith(
        "Under the sites, the data decide the model down to about"
    )

    weaker = execute("resolution", block_survey(), {"doi_weight": 0.001}, inverted.model)
    assert weaker.summary["doi_scale"] < summary["doi_scale"] / 2
    # Half the threshold: a fifth of the pull must not change what the map says.
    assert np.median(np.abs(weaker.grids["doi_index"] - index), axis=1).max() < 0.1


def test_the_index_is_that_of_linear_theory():
    toy = Blur()
    toy.matrix[:, 24:] = 0
    toy.observations = replace(toy.observations, values=toy.predict(toy.truth))
    found = analyse(toy, doi=True)
    weighted, ends, aim = dense(toy)[0], [], 0.3  # The least that is aimed at: the data are exact.
    matrix, data = roughness(pull=0.005), toy.observations.values / toy.observations.errors
    for level in np.log(found.summary["doi_references_ohm_m"]):

        def model(log_alpha, level=level):
            normal = weighted.T @ weighted + np.exp(log_alpha) * matrix
            return level + np.linalg.solve(normal, weighted.T @ (data - level * weighted.sum(1)))

        ends.append(
            model(brentq(lambda a: np.mean((data - weighted @ model(a)) ** 2) - aim**2, -9, 9))
        )
    apart = np.abs(ends[1] - ends[0]).reshape(toy.shape)
    # The searches stop within 2% of the misfit that is met exactly here.
    assert found.arrays["doi_index"] == pytest.approx(apart / apart[-1].max(), abs=0.05)


@pytest.mark.long
def test_the_depth_of_investigation_depends_neither_on_a_models_origin_nor_on_its_mesh(inverted):
    def depth_m(*given):
        found = tellurix.appraise("resolution", *given, progress=False)
        columns = np.searchsorted(found.model.mesh.y_edges_m[1:-1], found.observed.site_y_m)
        return np.median(investigated_depths_m(found, 0.2)[columns])

    mesh = inverted.model.mesh
    deeper = Mesh(
        mesh.y_edges_m, np.r_[mesh.z_edges_m, mesh.z_edges_m[-1] * 1.3 ** np.arange(1, 9)]
    )
    own = depth_m(inverted)
    assert depth_m(inverted.observed, inverted.model) == own
    # A layer is 15% thicker than the one above it.
    assert depth_m(inverted.observed, inverted.model.sampled_on(deeper)) == pytest.approx(
        own, rel=0.2
    )


def test_the_index_is_not_scaled_by_cells_that_the_data_see():
    found = analyse(Blur(), doi=True)
    assert "The data see the deepest cells" in found.notes[-1]
    low, high = (found.models[name].resistivity_ohm_m for name in ("doi_low", "doi_high"))
    # The references are two decades apart.
    assert found.arrays["doi_index"] == pytest.approx(np.abs(np.log10(high / low)) / 2)


@pytest.mark.long
def test_the_command_writes_a_grid_for_each_measure(inverted, tmp_path):
    data, out = save(inverted.observed, tmp_path / "data.csv"), tmp_path / "out"
    words = ["appraise", "resolution", data, "--model", save(inverted.model, tmp_path / "m.json")]
    assert cli.main([*map(str, words), "-o", str(out), "--set", "alpha=10"]) == 0
    grids = json.loads((out / "resolution.json").read_text())
    for name in MEASURES:
        assert np.shape(grids[name]) == inverted.model.mesh.shape
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["alpha"], set(summary["measures"])) == (10, set(MEASURES))
    assert {"resolution.png", "density.png", "importance.png"} < {p.name for p in out.iterdir()}


@pytest.mark.parametrize("crossing", [np.s_[:, 4], np.s_[7, :]])
def test_a_line_along_which_the_two_inversions_cross_is_not_investigated(crossing):
    model = Model.uniform(Mesh(np.arange(10.0), np.arange(11.0)), 100)
    index = np.where(model.mesh.centres_m[..., 1] < 4, 0.05, 0.8)
    index[crossing] = 0
    found = Findings({}, {"model": model}, {}, {"doi_index": index})
    assert investigated_depths_m(found, 0.2).tolist() == [4] * 9


def test_a_volume_is_investigated_to_each_columns_own_depth():
    edges = 10 * np.arange(7.0)
    model = Model.uniform(Mesh(edges[:5], np.arange(11.0), edges), 100)
    model.resistivity_ohm_m[:2, 0] = np.nan
    x, _, z = np.moveaxis(model.mesh.centres_m, -1, 0)
    index = np.where(model.is_earth, np.where(z < np.where(x < 20, 4, 7), 0.05, 0.8), np.nan)
    found = Findings({}, {"model": model}, {}, {"doi_index": index})
    assert investigated_depths_m(found, 0.2).tolist() == [[4, 4, 7, 7, 7, 7]] * 4


@pytest.mark.parametrize("solver", ["exact", "sldm", "low_rank"])
def test_sampled_deviations_agree_with_exact_ones_at_every_alpha(solver, monkeypatch):
    exact = analyse(Blur(), solver=solver)
    monkeypatch.setattr(deviation, "MOST_EXACT", 10)
    sampled = analyse(Blur(), solver=solver)
    assert set(sampled.notes) - set(exact.notes) == {deviation.SAMPLED}
    name = "standard_deviation_by_alpha"
    errors = sampled.arrays[name] / exact.arrays[name] - 1
    # 256 draws leave a standard error of at most 4.4%.
    assert 0 < np.sqrt(np.mean(errors**2)) < 0.044
    assert np.abs(errors).max() < 3 * 0.044
    np.testing.assert_array_equal(sampled.arrays["resolution"], exact.arrays["resolution"])


def test_the_deviations_of_a_large_volume_take_a_fixed_number_of_solves(monkeypatch):
    model = Model.uniform(Mesh(*[np.arange(13.0)] * 3), 100)
    model.resistivity_ohm_m[:3, :5] = np.nan
    geometry, random = Geometry.of(model), np.random.default_rng(0)
    probes, size = random.uniform(0, 12, (80, 1, 3)), len(geometry)
    weighted = np.exp(-((probes - geometry.centres_m) ** 2).sum(axis=2) / 8)
    regularizer = Regularizer(geometry, np.zeros(size), 1e-4)
    solve, solved = regularizer.solver(np.ones(size, bool), np.zeros(size)), []
    inverse, alphas = RegularizedInverse(weighted, solve, "exact", Context()), [1e-3, 10.0]
    sums = inverse.sums(alphas, np.ones(80), lambda done: None)

    def counted(rhs):
        solved.append(1)
        return solve(rhs)

    monkeypatch.setattr(deviation, "MOST_EXACT", 1000)
    found = deviation.deviations(inverse, sums, alphas, regularizer.matrix, counted, Context())
    assert len(solved) < size / 5
    for sampled, alpha in zip(found, alphas, strict=True):
        precision = weighted.T @ weighted + alpha * regularizer.matrix.toarray()
        errors = sampled / np.sqrt(np.diag(np.linalg.inv(precision))) - 1
        # In 3-D most of the variance is the part that is not sampled, which halves the error.
        assert np.sqrt(np.mean(errors**2)) < 0.022
        assert abs(errors.mean()) < 0.005


def test_a_diagonal_regulariser_has_exact_deviations_on_any_mesh(monkeypatch):
    monkeypatch.setattr(deviation, "MOST_EXACT", 10)
    toy = Blur()
    found, (weighted, _, _) = analyse(toy, regularizer="weighted_norm"), dense(toy)
    squares = np.sum(weighted**2, axis=0)
    precision = weighted.T @ weighted + ALPHA * np.diag(np.sqrt(squares / squares.mean()) + PULL)
    expected = np.sqrt(np.diag(np.linalg.inv(precision))) / DECADE
    assert found.arrays["standard_deviation"].ravel() == pytest.approx(expected, **CLOSE)
    assert deviation.SAMPLED not in found.notes
