"""Anisotropic inversions: what they recover, and each constraint."""

import numpy as np
import pytest

from examples import anisotropy as paper
from tellurix_engine.data.table import IMPEDANCES
from tellurix_engine.earth.anisotropy.tensors import canonical, horizontal, ratio, spread
from tellurix_engine.earth.meshing.editing import cells_of
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.regularisation.regularizer import anisotropy
from tellurix_engine.physics.anisotropic.choice import least_resistive_azimuth
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute, prepare
from tests.engine.anisotropic import BOX, HOST, box, invert, inverted, measured, true_rms
from tests.engine.physics.surveys import survey

INSIDE = cells_of(BOX, HOST, "")


def azimuth_deg(model):
    return np.angle(np.exp(2j * horizontal(model.six)[2, INSIDE]).sum(), deg=True) / 2


@pytest.mark.long
def test_the_papers_box_is_recovered():
    result = paper.invert(paper.measure(paper.earth((paper.BOX, paper.LAMELLAE))), target_rms=1.02)
    least, _, azimuth = paper.seen(result.model)
    assert (result.summary["parameters"], len(result.observed.real_row)) == (5400, 560)
    # Smoothing blurs a box, so the aims are wide: 10° in strike, and a factor of two.
    assert result.rms <= 1.1
    assert azimuth == pytest.approx(30, abs=10)
    assert 5 < least < 20


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("occam", {}),
        ("occam", {"anisotropy": "general"}),
        ("occam", {"uniaxial": True}),
        ("occam", {"start_angles_deg": [170, 0, 0]}),
        ("nlcg", {"target_rms": 1.1}),
    ],
)
def test_an_isotropic_start_finds_the_strike(method, settings):
    result = invert(method, **settings)
    assert result.rms <= 1.1
    assert true_rms(result.model) == pytest.approx(result.rms, rel=1e-8)
    assert azimuth_deg(result.model) == pytest.approx(30, abs=10)


@pytest.mark.parametrize("strike", [-80, -45, 0, 20, 45, 70])
def test_the_first_strike_is_that_of_anisotropic_ground(strike):
    ground = Model.anisotropic(
        Model.layered([], [1]).mesh, [[[10]], [[80]], [[5]]], [[[strike]], [[0]], [[0]]]
    )
    data = forward(ground, survey([0], [1, 10], IMPEDANCES))
    assert np.degrees(least_resistive_azimuth(data)) == pytest.approx(strike, abs=1e-6)


@pytest.mark.long
def test_an_isotropic_run_cannot_fit_but_makes_a_start():
    plain = invert(anisotropy="none", modes=["full"])
    assert not plain.model.is_anisotropic
    assert plain.rms > 2
    assert invert(start=plain.model).rms <= 1


def test_half_turns_in_the_start_change_nothing():
    start, turns = box(), np.random.default_rng(0).integers(-2, 3, HOST.mesh.shape)
    six = start.six
    six[3] += np.pi * turns
    first, second = (
        invert(start=m, max_iterations=2) for m in (start, Model.of_six(HOST.mesh, six))
    )
    # The Jacobian is stored in single precision.
    np.testing.assert_allclose(
        horizontal(second.model.six)[:2], horizontal(first.model.six)[:2], rtol=1e-3
    )


def test_hard_constraints_hold_exactly():
    within, held = (-3e3, 3e3, 0, 4500), (-3e3, 0, 0, 4500)
    model = invert(
        anisotropy="general",
        uniaxial=True,
        anisotropic_within=[within],
        isotropic=[[0, 250]],
        held_parameters=[[held, ["strike"]]],
        start_angles_deg=[25, 80, 0],
        max_iterations=3,
    ).model
    may = cells_of(within, model, "") & ~cells_of((-4e4, 4e4, 0, 250), model, "")
    fixed = may & cells_of(held, model, "")
    np.testing.assert_array_equal(model.six[0], model.six[1])
    np.testing.assert_allclose(ratio(model.six)[~may], 1)
    np.testing.assert_allclose(model.angles_deg[0, fixed], 25)
    assert (np.abs(model.angles_deg[:2, may & ~fixed].T - [25, 80]) > 1e-6).all()
    assert not model.angles_deg[2].any()


def test_only_the_free_parameters_change():
    start = box((10, 30, 10, 30, 0, 0))
    result = invert(start=start, free_parameters=["rho2"], max_iterations=2)
    change = np.abs(result.model.six - start.six)[:, INSIDE].max(axis=1)
    assert (change > 1e-9).tolist() == [False, True, False, False, False, False]


def test_the_penalty_is_equation_14():
    settings = {"anisotropy": "general", "anisotropy_weight": 2, "pair_weights": [3, 5, 7]}
    inputs = prepare("occam", measured(), settings, box((10, 100, 1000, 1, 2, 3))).setup.inputs
    found = inputs.parameters @ anisotropy(inputs.problem.geometry) @ inputs.parameters
    assert found == pytest.approx(INSIDE.sum() * 2 * (3 + 5 + 7 * 4) * np.log(10) ** 2)


@pytest.mark.long
def test_soft_constraints_act_on_their_own_pairs():
    usual, strong = inverted(), invert(anisotropy_weight=10)
    assert strong.summary["anisotropy_penalty"] == spread(strong.model.six)
    assert strong.summary["anisotropy_penalty"] < usual.summary["anisotropy_penalty"]
    gaps = [
        np.abs(r.model.six[0] - r.model.six[2]).max()
        for r in (usual, invert(pair_weights=[1, 1, 1e3]))
    ]
    assert gaps[1] < gaps[0] / 10


def test_the_true_reference_needs_no_structure():
    found = invert(reference=box(), start_angles_deg=[30, 0, 0], target_rms=1.1).model
    # Nothing else sets the vertical resistivity. The search stops a few percent from its end.
    np.testing.assert_allclose(canonical(found.six)[:3], canonical(box().six)[:3], atol=0.1)


def test_a_painted_tensor_starts_an_anisotropic_run():
    paint = [[BOX, [10, 100, 10, 30, 0, 0]]]
    result = invert(anisotropy="auto", modes=["full"], paint=paint, max_iterations=0)
    assert result.rms == pytest.approx(true_rms(box()))


def test_both_tippers_are_fitted():
    data = measured(components=(*IMPEDANCES, "Tx", "Ty"))
    result = invert(
        data=data, modes=["full", "tipper"], tipper_floor=0, target_rms=1.05, check_mesh=True
    )
    assert len(result.observed) == len(data)
    assert result.rms <= 1.05
    assert 0 < result.summary["mesh_error"] < 2


def test_angles_without_diagonals_get_a_warning():
    def notes(**settings):
        return " ".join(invert(max_iterations=0, **settings).notes)

    assert "the angles cannot be resolved" in notes(data=measured(components=("Zxy", "Zyx")))
    assert "the angles cannot be resolved" in notes(modes=["TE", "TM"])
    assert "angles" not in notes()
    assert "angles" not in notes(modes=["TE", "TM"], free_parameters=["rho1", "rho2", "rho3"])


def test_a_run_of_hours_is_announced():
    rows = survey(np.arange(40) * 500, np.geomspace(1e-3, 1e3, 60), IMPEDANCES)
    data = forward(Model.layered([], [100]), rows)
    notes = [
        prepare("occam", data, {"anisotropy": kind, "prepare": "none"}).setup.notes
        for kind in ("general", "none")
    ]
    assert ["can take hours" in " ".join(said) for said in notes] == [True, False]


def test_other_inversions_keep_the_fabric_of_their_start():
    result = execute("subspace", measured(), {"max_iterations": 1, "check_mesh": False}, box())
    np.testing.assert_allclose(result.model.fabric, box().fabric, atol=1e-12)
    assert "mean resistivity alone" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("aim", {}, "Only occam and nlcg"),
        ("occam", {"sensitivities": "fields_1d"}, "kernels are isotropic"),
        ("occam", {"solve_shifts": True}, "Static shifts cannot"),
        ("occam", {"sites": ["S0"], "start": None}, "A 1-D fit is isotropic"),
        ("occam", {"isotropic": [[1e5, 2e5]]}, "Region 1 of isotropic holds no cell"),
        ("occam", {"free_parameters": ["dip"], "isotropic": [[0, 1e5]]}, "no parameter free"),
    ],
)
def test_refusals(method, settings, message):
    with pytest.raises(InputError, match=message):
        invert(method, **settings)
