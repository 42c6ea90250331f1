"""The 3-D solver against references, other solvers, symmetry and finite differences."""

import csv
import pickle
from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.table import IMPEDANCES, TIPPERS, Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.integral_equation import scattering
from tellurix_engine.physics.integral_equation.problem import VolumeProblem
from tellurix_engine.physics.setup import forward
from tests.engine.physics.surveys import respond
from tests.engine.volumes import HALF_SPACE, LAYERS, array, body, cells, flight, gaps, tensors

BLOCK, PRISM = (-400, 400, -200, 200, 200, 600), (-500, 500, -1000, 1000, 250, 2250)
PLACES = [(130, -40), (-260, 310), (20, 700)]


def errors_against(outside, name, box, ohm_m, width_m, basis="linear"):
    with (outside / "references" / "three_d" / name / "responses.csv").open() as file:
        rows = list(csv.DictReader(file))
    key = [(float(r["x_m"]), float(r["y_m"]), float(r["period_s"]), r["component"]) for r in rows]
    known = {k: complex(float(r["real"]), float(r["imag"])) for k, r in zip(key, rows, strict=True)}
    places, periods = sorted({k[:2] for k in key}), sorted({k[2] for k in key})
    theirs = [known[*p, t, c] for p in places for t in periods for c in IMPEDANCES + TIPPERS]
    model = body(box, np.diff(np.reshape(box, (3, 2)))[:, 0] // width_m, ohm_m)
    data = array(places, periods)
    problem = VolumeProblem(data, model, basis)
    ours = data.with_reals(problem.predict(problem.parameters(model))).value
    return gaps(ours.reshape(-1, 3, 2), np.reshape(theirs, (-1, 3, 2)))


@pytest.mark.long
def test_the_block_converges_to_its_reference(outside):
    coarse, middle, fine = (errors_against(outside, "block", BLOCK, 3, w) for w in (100, 50, 25))
    # The reference is good to 0.2% and 0.001; the product promises 3% and 0.01.
    assert fine[0] < 0.005
    assert fine[1] < 0.002
    assert coarse[0] > 2 * middle[0] > 4 * fine[0]


@pytest.mark.long
def test_the_prism_needs_the_linear_basis_and_converges(outside):
    coarse, fine = (errors_against(outside, "prism", PRISM, 0.5, w) for w in (250, 125))
    assert fine[0] < 0.05
    assert fine[1] < 0.01
    assert coarse[0] > 2 * fine[0]
    assert errors_against(outside, "prism", PRISM, 0.5, 125, "constant")[0] > 3 * fine[0]


def test_a_volume_like_its_background_gives_the_layered_answer():
    rows = array(PLACES, [0.001, 1])
    ours = forward(cells(BLOCK, (3, 3, 2), Model.layered([200], [10, 300])), rows)
    assert ours.value == pytest.approx(forward(Model.layered([200], [10, 300]), rows).value, 1e-9)


@pytest.mark.long
def test_a_wide_slab_approaches_the_layered_answer():
    # The slab crosses an interface, so this tries reflection and transmission alike.
    layered = Model.layered([60, 90, 200, 300], [30.0, 300, 20, 80, 10])
    truth = tensors(layered, [(10, 20)], [0.01])
    errors = [
        gaps(
            tensors(body((-w, w, -w, w, 150, 350), (n, n, 7), 20, LAYERS), [(10, 20)], [0.01]),
            truth,
        )[0]
        for w, n in ((500, 5), (4000, 20))
    ]
    # Eight skin depths from the edges, only the cells' thickness is left to err.
    assert errors[1] < 0.002 < errors[0] / 10


@pytest.mark.long
def test_a_long_body_approaches_the_two_dimensional_answer():
    y_m, periods = [0.0, 160.0, 450.0], [0.003, 0.02]
    grown = 700 * 1.4 ** np.arange(1, 12)
    y = np.concatenate([-grown[::-1], np.arange(-700, 701, 12.5), grown])
    z = np.concatenate([np.arange(0, 700, 10), 700 * 1.3 ** np.arange(12)])
    section = LAYERS.sampled_on(Mesh(y, z))
    inside = (np.abs(section.mesh.centres_m - [0, 250]) < 100).all(axis=-1)
    section = replace(section, resistivity_ohm_m=np.where(inside, 10.0, section.resistivity_ohm_m))
    te, tm, tipper = respond(section, y_m, periods)
    long = body((-6000, 6000, -100, 100, 150, 350), (60, 8, 8), 10.0, LAYERS)
    ours = tensors(long, [(0, y) for y in y_m], periods)
    # Each solver has about 0.3% of its own.
    assert ours[..., 0, 1] == pytest.approx(te, rel=0.007)
    assert ours[..., 1, 0] == pytest.approx(tm, rel=0.007)
    assert ours[..., 2, 1] == pytest.approx(tipper, abs=0.002)
    assert np.abs(tipper).max() > 0.03


def test_turning_an_off_centre_body_swaps_the_modes():
    first = cells((-300, 300, -200, 600, 100, 400), (6, 5, 3), LAYERS)
    first = first.with_box((0, 300, -200, 280, 100, 300), 4.0)
    # A quarter turn takes (x, y) to (−y, x).
    turned = cells((-600, 200, -300, 300, 100, 400), (5, 6, 3), LAYERS)
    turned = turned.with_box((-280, 200, 0, 300, 100, 300), 4.0)
    before = tensors(first, PLACES, [0.01, 1])
    after = tensors(turned, [(-y, x) for x, y in PLACES], [0.01, 1])
    turn = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    assert max(gaps(after, turn @ before @ turn[:2, :2].T)) < 2e-4  # The solver's tolerance.
    assert gaps(after, before)[0] > 0.1


def test_rows_are_answered_in_their_own_rotation():
    model, rows = body(BLOCK, (4, 2, 2), 3.0), array(PLACES, [0.1])
    turned = replace(rows, rotation_deg=np.full(len(rows), 90.0), frame=Frame(0, 0, 0))
    plain, other = (forward(model, r).value.reshape(-1, 3, 2) for r in (rows, turned))
    assert other[:, 0, 1] == pytest.approx(-plain[:, 1, 0])
    assert other[:, 2, 0] == pytest.approx(plain[:, 2, 1])


@pytest.mark.long
def test_the_airborne_cube_matches_its_reference(outside):
    with (outside / "references" / "hem" / "cube.csv").open() as file:
        rows = list(csv.DictReader(file))
    places = [(float(r["x_m"]), float(r["y_m"])) for r in rows if r["coils"] == "coplanar"]
    theirs = [
        complex(float(r["anomaly_inphase_ppm"]), float(r["anomaly_quadrature_ppm"])) for r in rows
    ]
    data, host, errors = flight(places, [7200]), Model.layered([], [5000.0]), []
    for count in (6, 12):
        total = forward(body((-25, 25, -25, 25, 20, 70), [count] * 3, 200.0, host), data).value
        ours = (total - forward(host, data).value).reshape(-1, 2).T.ravel()
        errors.append(np.abs(ours / theirs - 1).max())
    assert errors[1] < 0.02  # The reference is good to 1%; the product promises 5%.
    assert errors[1] < errors[0] / 2


@pytest.mark.long
def test_an_outcropping_slab_under_coils_approaches_the_layered_answer():
    data, host = flight([(3, 4)], [20_000, 56_000], heading_deg=30, altitude_m=20), HALF_SPACE
    layer, plain = (forward(m, data).value for m in (Model.layered([6], [30, 100]), host))
    slabs = [body((-200, 200, -200, 200, 0, 6), (n, n, 2), 30.0) for n in (32, 80)]
    coarse, fine = (np.abs((forward(s, data).value - plain) / (layer - plain) - 1) for s in slabs)
    assert fine.max() < 0.015  # Cells of a quarter of the height, and edges ten heights away.
    assert fine.max() < coarse.max() / 2


def rough(data, **more):
    like = cells((-200, 200, -150, 150, 40, 340), (4, 3, 3), LAYERS)
    problem = VolumeProblem(data, like, **more)
    return problem, problem.background + np.random.default_rng(0).normal(0, 1.5, 36)


SURVEYS = {
    "tensors": array([*PLACES, (0, 0), (50, 50), (90, 9)], [0.003, 0.3]),
    "curves": array(PLACES, [0.01], ("rho_xy", "phase_yx", "Zdet", "phase_det")),
    "coils": flight(PLACES[:1] + [(x, 20) for x in range(-80, 81, 20)], [900, 7200], 40),
}


@pytest.mark.parametrize(
    ("name", "solver"),
    [*((name, "linearize") for name in SURVEYS), ("tensors", "quasi_analytic")],
)
def test_the_jacobian_matches_central_differences(name, solver):
    problem, at = rough(SURVEYS[name], tolerance=1e-11)
    solve, random = getattr(problem, solver), np.random.default_rng(1)
    step, weights = (
        random.standard_normal(36),
        random.standard_normal(len(problem.observations.values)),
    )
    truth = (solve(at + 1e-4 * step).predicted - solve(at - 1e-4 * step).predicted) / 2e-4
    jacobian, close = solve(at).jacobian, 1e-6 * np.abs(truth).max()  # The step's square.
    assert jacobian.matvec(step) == pytest.approx(truth, abs=close)
    assert jacobian.rmatvec(weights) @ step == pytest.approx(weights @ truth, rel=1e-5)
    squares, matrix = jacobian.squares(weights), jacobian.dense()
    assert matrix @ step == pytest.approx(truth, abs=close)
    assert squares == pytest.approx(weights**2 @ matrix**2, rel=1e-5)


@pytest.mark.parametrize("name", ["tensors", "coils"])
def test_single_precision_agrees_with_double(name):
    (single, at), (double, _) = rough(SURVEYS[name]), rough(SURVEYS[name], tolerance=1e-11)
    ours, theirs = single.linearize(at), double.linearize(at)
    truth = theirs.jacobian.dense()
    assert ours.predicted == pytest.approx(
        theirs.predicted, abs=1e-4 * np.abs(theirs.predicted).max()
    )
    assert np.linalg.norm(ours.jacobian.dense(np.float32) - truth) < 0.01 * np.linalg.norm(truth)
    assert np.linalg.norm(ours.jacobian.dense() - truth) < 1e-3 * np.linalg.norm(truth)


def test_the_approximation_is_right_to_first_order_and_worsens_with_contrast():
    shares = []
    for ohm_m in (99, 50, 5):
        problem = VolumeProblem(array(PLACES, [0.1]), model := body(BLOCK, (8, 4, 4), ohm_m))
        at = problem.parameters(model)
        true, plain = problem.predict(at), problem.predict(problem.background)
        error = problem.quasi_analytic(at).predicted - true
        shares.append(np.linalg.norm(error) / np.linalg.norm(true - plain))
    assert shares[0] < 0.01 < shares[1] < shares[2] < 0.5


def test_a_problem_goes_to_a_worker_without_its_tensors():
    problem, at = rough(SURVEYS["tensors"])
    predicted = problem.predict(at)
    assert len(sent := pickle.dumps(problem)) < 50_000
    assert pickle.loads(sent).predict(at) == pytest.approx(predicted)


def test_a_body_at_the_surface_beside_the_sites_is_the_limit_of_a_buried_one():
    beside = [(300, 40), (-20, -260)]
    at_top, under = (
        tensors(body((-100, 100, -100, 100, top, 100), (6, 6, 4), 10.0), beside, [0.01])
        for top in (0, 0.1)
    )
    assert max(gaps(at_top, under)) < 1e-3  # A thousandth of the body is missing.
    assert gaps(at_top, tensors(HALF_SPACE, beside, [0.01]))[0] > 0.05


def test_a_site_on_or_in_a_source_cell_is_refused():
    with pytest.raises(InputError, match=r"stands on a cell.*S0"):
        tensors(body((-200, 200, -200, 200, 0, 100), (2, 2, 1), 10.0), PLACES, [1])
    rows = array(PLACES, [1])
    buried = replace(rows, sites=(replace(rows.sites[0], z_m=300.0), *rows.sites[1:]))
    with pytest.raises(InputError, match="z_m is not 0 at S0"):
        forward(body(BLOCK, (2, 2, 2), 10.0), buried)


def test_uneven_cells_and_a_volume_beyond_memory_are_refused():
    model = body(BLOCK, (2, 2, 2), 10.0)
    with pytest.raises(InputError, match="evenly spaced x_edges_m"):
        tensors(replace(model, mesh=replace(model.mesh, x_edges_m=[-400, 100, 400])), PLACES, [1])
    with pytest.raises(InputError, match=r"50 × 50 × 190 cells needs about [\d,]+ GB"):
        tensors(cells(BLOCK, (50, 50, 190)), PLACES, [1, 2])


def test_a_solver_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(scattering, "MAX_PRODUCTS", 4)
    with pytest.raises(InputError, match="did not converge at 1 s"):
        tensors(body(BLOCK, (4, 2, 2), 0.01), PLACES, [1])
