"""The finite-volume solver against layered earths, our other solvers, and references."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix_engine.data.table import IMPEDANCES, TIPPERS
from tellurix_engine.data.tensors import gather
from tellurix_engine.earth.domains import ROCK, SEA, Domains
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.finite_volume import krylov
from tellurix_engine.physics.finite_volume.problem import GridProblem
from tellurix_engine.physics.setup import forward
from tests.engine.volumes import HALF_SPACE, LAYERS, array, body, gaps, padded, tensors

BLOCK, PRISM = (-400, 400, -200, 200, 200, 600), (-500, 500, -1000, 1000, 250, 2250)
PLACES = [(130, -40), (-260, 310), (20, 700)]
FEW = np.array([-9e4, -3e3, -1e3, 0, 1e3, 3e3, 9e4])


def cut(edges, pieces):
    return np.interp(np.arange(pieces * (len(edges) - 1) + 1) / pieces, range(len(edges)), edges)


def by_volumes(model, places, periods):
    rows = array(places, periods)
    problem = GridProblem(rows, model)
    found = rows.with_reals(problem.predict(problem.parameters(model)))
    return found.value.reshape(len(places), -1, 3, 2)


def at_depth(rows, z_m):
    return replace(rows, sites=tuple(replace(site, z_m=z_m) for site in rows.sites))


def test_layers_converge_at_second_order_though_the_mesh_ends_within_a_skin_depth():
    periods, z = [0.003, 0.1, 10, 1000], np.r_[0, 30, 60, 130, 250, 400, 650, 900, 1300, 1900]
    truth = tensors(LAYERS, PLACES, periods)
    coarse, fine = (
        gaps(tensors(LAYERS.sampled_on(Mesh(FEW, cut(z, n), FEW)), PLACES, periods), truth)
        for n in (1, 4)
    )
    assert fine[0] < 0.002 and fine[0] < coarse[0] / 8  # noqa: PT018
    assert fine[1] < 1e-4


def test_a_model_of_one_thick_column_is_given_the_cells_that_it_needs():
    wide = np.array([-500.0, 500.0])
    column = LAYERS.sampled_on(Mesh(wide, LAYERS.mesh.z_edges_m, wide))
    periods = [1e-4, 0.01, 1]
    assert gaps(tensors(column, PLACES, periods), tensors(LAYERS, PLACES, periods))[0] < 0.03


@pytest.mark.parametrize("z_m", [400.0, 700.0])
def test_a_site_on_the_sea_floor_or_under_it_sees_the_layers_beneath(z_m):
    z = np.r_[np.linspace(0, 400, 5), 400 + growing(30, 5e4, 1.15)]
    model = Model.layered([400], [0.3, 50]).sampled_on(Mesh(FEW, z, FEW))
    model = replace(model, domains=Domains(np.where(model.resistivity_ohm_m < 1, SEA, ROCK)))
    ours = forward(model, at_depth(array(PLACES, [1, 30]), z_m)).value.reshape(3, 2, 3, 2)
    # H falls a hundredfold through the sea, so a first-order reading would be 70% off.
    assert gaps(ours, tensors(Model.layered([], [50]), PLACES, [1, 30]))[0] < 0.01


@pytest.mark.long
def test_a_long_body_converges_to_the_two_dimensional_answer():
    places, periods = [(0, 0), (0, 150), (0, 450)], [0.003, 0.05, 1]
    y, z = (
        padded(-600, 600, 100, 2e4),
        np.r_[0, 50, np.arange(100, 501, 100), 500 + growing(150, 2e4, 1.5)],
    )

    def section(pieces):
        return Model.uniform(Mesh(cut(y, pieces), cut(z, pieces)), 100).with_box(
            [-200, 200, 100, 400], 5
        )

    truth = tensors(section(12), places, periods)
    coarse, fine = (
        gaps(tensors(flat.sampled_on(replace(flat.mesh, x_edges_m=FEW)), places, periods), truth)
        for flat in (section(2), section(8))
    )
    assert fine[0] < 0.015 and fine[0] < coarse[0] / 3  # noqa: PT018
    assert fine[1] < 0.004  # The air is not refined.


def test_a_ridge_has_the_two_dimensional_te_and_tipper():
    y, z = padded(-1500, 1500, 100, 2e4), np.r_[np.arange(-400, 0, 50), 0, growing(50, 2e4, 1.25)]
    flat = Model.uniform(Mesh(y, z), 100)
    is_air = flat.mesh.z_centres_m[:, None] < np.minimum(np.abs(flat.mesh.y_centres_m) / 2 - 500, 0)
    ridge = replace(flat, resistivity_ohm_m=np.where(is_air, np.nan, 100))
    places = [(0, 50), (0, 550), (0, 1250)]
    rows = at_depth(array(places, [0.1], ("Zxy", "Ty")), -400.0)  # Each comes down to the ground.
    ours, truth = (forward(m, rows).value for m in (ridge.sampled_on(Mesh(y, z, FEW)), ridge))
    assert ours[::2] == pytest.approx(truth[::2], rel=0.015)  # The sections' cells are finer.
    assert ours[1::2] == pytest.approx(truth[1::2], abs=0.005)
    assert abs(truth[3]) > 0.05


def test_the_two_solvers_of_volumes_agree_on_a_block_in_layers():
    block = body((-200, 200, -150, 150, 100, 400), (12, 9, 9), 10, LAYERS)
    z, tipper = gaps(by_volumes(block, PLACES, [0.01, 1]), tensors(block, PLACES, [0.01, 1]))
    assert z < 0.03  # Each errs by 1 or 2% on these cells.
    assert tipper < 0.005


def test_a_quarter_turn_of_the_earth_turns_the_tensor():
    mesh = Mesh(
        padded(-500, 500, 125, 5e3),
        np.append(0, growing(40, 5e3, 1.4)),
        padded(-500, 500, 125, 5e3),
    )
    plain = Model.uniform(mesh, 100)
    first = tensors(plain.with_box([0, 380, -250, 0, 40, 400], 3), [(130, -40)], [0.1])[0, 0]
    turned = tensors(plain.with_box([0, 250, 0, 380, 40, 400], 3), [(40, 130)], [0.1])[0, 0]
    turn = np.array([[0, -1], [1, 0]])
    expected = np.vstack([turn @ first[:2], first[2:]]) @ turn.T
    assert max(gaps(turned, expected)) < 1e-3  # The solver's tolerance is 2e-4.


def test_a_period_has_the_same_answer_whichever_others_share_its_lanes():
    block = body(BLOCK, (4, 2, 2), 3)
    alone, among = (by_volumes(block, PLACES, p) for p in ([0.01, 1], [0.01, 0.03, 0.1, 0.3, 1]))
    assert among[:, [0, -1]] == pytest.approx(alone, rel=1e-9, abs=1e-12)


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(krylov, "MAX_ITERATIONS", 2)
    with pytest.raises(InputError, match=r"did not converge at 0\.1 s"):
        by_volumes(body(BLOCK, (4, 2, 2), 3), PLACES, [0.1])


def test_cells_that_differ_at_random_by_twelve_decades_converge_to_one_answer():
    edges = padded(-400, 400, 100, 3e3)
    mesh = Mesh(edges, np.append(0, growing(20, 3e3, 1.4)), edges)
    model = Model(mesh, 10 ** np.random.default_rng(0).uniform(-3, 9, mesh.shape))
    problem = GridProblem(array(PLACES, [0.01, 100]), model)
    usual = problem.predict(problem.parameters(model))
    problem.control.tolerance = 2e-5
    closer = problem.predict(problem.parameters(model))
    ours, theirs = ((each[::2] + 1j * each[1::2]).reshape(-1, 3, 2) for each in (usual, closer))
    assert gaps(ours, theirs)[0] < 0.01


def test_a_site_below_the_model_is_refused():
    model = Model.uniform(Mesh(FEW, np.array([0, 100, 300.0]), FEW), 100)
    with pytest.raises(InputError, match="S0 would lie in or under"):
        forward(model, at_depth(array(PLACES[:1], [1]), 2400.0))


def graded(box, ohm_m, width_m):
    """Return a body whose cells have this mean width, and a fifth of it at its faces."""
    edges = []
    for low, high in np.reshape(box, (3, 2)):
        t = np.linspace(0, 1, round((high - low) / width_m) + 1)
        edges.append(low + (high - low) * (t - 0.8 * np.sin(2 * np.pi * t) / (2 * np.pi)))
    return Model.of_background(*edges, HALF_SPACE).with_box(box, ohm_m)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "box", "ohm_m", "widths_m"),
    [("block", BLOCK, 3, (100, 50)), ("prism", PRISM, 0.5, (80, 40))],
)
def test_the_references_are_approached_under_refinement(outside, name, box, ohm_m, widths_m):
    with (outside / "references" / "three_d" / name / "responses.csv").open() as file:
        rows = list(csv.DictReader(file))
    key = [(float(r["x_m"]), float(r["y_m"]), float(r["period_s"]), r["component"]) for r in rows]
    known = {k: complex(float(r["real"]), float(r["imag"])) for k, r in zip(key, rows, strict=True)}
    places, periods = sorted({k[:2] for k in key}), sorted({k[2] for k in key})
    theirs = [known[*p, t, c] for p in places for t in periods for c in IMPEDANCES + TIPPERS]
    theirs = np.reshape(theirs, (len(places), -1, 3, 2))
    coarse, fine = (
        gaps(by_volumes(graded(box, ohm_m, width), places, periods), theirs) for width in widths_m
    )
    assert fine[0] < 0.02 and fine[0] < coarse[0] / 1.5  # noqa: PT018
    assert fine[1] < 0.01


def against_modem(model, responses):
    """Return each period, and the errors of Z, as a share of √|Zxy Zyx|, and of the tipper."""
    theirs = tellurix.read(responses)
    a, b = (gather(t, IMPEDANCES + TIPPERS) for t in (tellurix.forward(model, theirs), theirs))
    apart, size = np.abs(a.value - b.value), np.sqrt(np.abs(b.value[:, 1] * b.value[:, 2]))
    return b.period_s, apart[:, :4] / size[:, None], apart[:, 4:]


@pytest.mark.long
def test_the_hill_agrees_with_modem(outside):
    folder = outside / "references" / "regional_3d" / "hill"
    _, z, tipper = against_modem(folder / "model.ws", folder / "responses.dat")
    assert np.median(z) < 0.01  # A second solver differs from ModEM by 0.5%, and 7% at worst.
    assert np.median(tipper) < 0.005


@pytest.mark.long
def test_cascadia_agrees_with_modem(outside):
    files = outside / "data" / "formats" / "modem"
    model = [files / "cascadia_3d.ws", files / "cascadia_3d_tipper.dat"]
    period_s, z, tipper = against_modem(
        model, outside / "references/regional_3d/cascadia/responses.dat"
    )
    assert np.median(z[period_s < 220]) < 0.001  # The second solver has 0.06% and 0.001.
    assert np.median(tipper[period_s < 220]) < 0.001
    assert tellurix.import_model(model, progress=False).rms == pytest.approx(1.841, rel=0.02)
