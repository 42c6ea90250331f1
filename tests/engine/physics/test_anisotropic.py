"""Anisotropic earths against other solvers, the isotropic solver and finite differences."""

import csv
import re

import numpy as np
import pytest

from examples import anisotropy as paper
from tellurix_engine.data.table import COMPONENTS, DataTable, Site
from tellurix_engine.earth.anisotropy.tensors import NAMES
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.model_file import read_model
from tellurix_engine.physics.anisotropic.parameterisation import Parameterisation
from tellurix_engine.physics.anisotropic.problem import TensorProblem
from tellurix_engine.physics.setup import forward
from tests.engine.physics.section.test_jacobian import ragged, thick_earth
from tests.engine.physics.surveys import respond, rough_earth, split, survey

TENSOR = ("Zxx", "Zxy", "Zyx", "Zyy", "Tx", "Ty")


def reference(folder):
    with (folder / "responses.csv").open() as file:
        rows = list(csv.DictReader(file))
    sites = {row["site"]: Site(row["site"], 0.0, float(row["y_m"]), 0.0) for row in rows}
    ones = np.ones(len(rows))
    return DataTable(
        tuple(sites.values()),
        np.array([list(sites).index(row["site"]) for row in rows]),
        np.array([float(row["period_s"]) for row in rows]),
        np.array([row["component"] for row in rows]),
        np.array([complex(float(row["real"]), float(row["imag"])) for row in rows]),
        ones,
        0 * ones,
    )


def errors(model, data):
    """Return the largest |ΔZ| / √|Zxy Zyx| and the largest |ΔT|."""
    gap = np.abs(forward(model, data).value - data.value)
    size = np.sqrt(np.abs(data.value[data.has("Zxy")] * data.value[data.has("Zyx")]))
    z = max((gap[data.has(name)] / size).max() for name in TENSOR[:4])
    return z, gap[data.has("Tx", "Ty")].max(initial=0)


def turned(model, seed=5):
    """Return the model with a random tensor in each cell, of ratios up to about 30."""
    random = np.random.default_rng(seed)
    return Model.of_six(model.mesh, model.six + random.uniform(-1.7, 1.7, model.six.shape))


def on_a_slope(cover_ohm_m):
    """Return sites on a staircase of small steps, under air or water."""
    mesh = Mesh([-5e3, *np.arange(-600, 601, 50), 5e3], [*np.arange(0, 301, 10), 3e3])
    ground = np.clip(150 + mesh.y_centres_m / 5, 30, 270).round(-1)
    model = Model(mesh, np.where(mesh.z_centres_m[:, None] < ground, cover_ohm_m, 100))
    y = np.array([-2e3, -125, 225])
    depths = mesh.z_edges_m[(model.resistivity_ohm_m == 100).argmax(axis=0)]
    z_m = depths[np.searchsorted(mesh.y_edges_m, y) - 1]
    return survey(y, [1, 10], TENSOR, z_m), model


def all_six(model):
    shape = 6, int(model.is_earth.sum())
    same = np.broadcast_to(np.arange(6)[:, None], shape)
    return Parameterisation.of(model, np.ones(shape, bool), same, (1.0, 1.0, 1.0))


def test_layers_against_the_reference(outside):
    folder = outside / "references" / "anisotropic" / "layered"
    # The reference is printed with ten digits.
    assert errors(read_model(folder / "layers.json"), reference(folder))[0] < 1e-8


@pytest.mark.long
@pytest.mark.parametrize("name", ["box_strike", "box_dip", "outcrop_general"])
def test_sections_against_the_references(outside, name):
    folder = outside / "references" / "anisotropic" / name
    model, data = read_model(folder / "model.json"), reference(folder)
    halved = Mesh(split(model.mesh.y_edges_m, 2), split(model.mesh.z_edges_m, 2))
    own, fine = errors(model, data), errors(model.sampled_on(halved), data)
    # The tolerances are those that come with the references, for second-order schemes.
    assert np.all(np.array(own) < [0.02, 0.005])
    assert np.all(np.array(fine) < [0.006, 0.002])
    assert np.all(np.array(fine) < np.array(own) / 2)


def test_equivalent_dips_give_one_layered_response_and_nearly_one_over_a_box(capsys):
    paper.equivalence()
    found = re.findall(r"layers (.*°); box (.*) Ωm, (.*)°", capsys.readouterr().out)
    layers, rho, phase = zip(*found, strict=True)
    assert len(layers) == 4
    assert len(set(layers)) == 1
    # A separate solver gives 23.0 Ωm and 122.1° at the dip of 60°; the meshes differ.
    assert (float(rho[2]), -float(phase[2])) == pytest.approx((23.0, 122.1), abs=0.3)


def test_turned_layers_give_the_turned_impedance():
    layers, angle = turned(Model.layered([300], [100, 10])), np.radians(25)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    before, after = (
        respond(m, [0], [1], TENSOR[:4]).reshape(2, 2) for m in (layers, layers.turned(25))
    )
    np.testing.assert_allclose(after, turn @ before @ turn.T, rtol=1e-10)  # Rounding.


def test_a_section_of_dipping_layers_gives_the_layered_solution():
    layers = turned(Model.layered([300, 1200], [100, 10, 300]))
    mesh = Mesh([-3e3, 0, 500, 4e3], [0, 300, 1500, 4e3])
    asked = [-3e3, 100, 2e3], [0.001, 0.1, 10, 1000], TENSOR
    exact, found = (respond(model, *asked) for model in (layers, layers.sampled_on(mesh)))
    # The elements are exact for a plane wave, so only rounding is left.
    np.testing.assert_allclose(found[:4] / exact[1], exact[:4] / exact[1], atol=1e-7)
    np.testing.assert_allclose(found[4:], 0, atol=1e-7)


@pytest.mark.parametrize("z_m", [0.0, [0, 250, 60, 0, 90, 700]], ids=["surface", "buried"])
@pytest.mark.parametrize("air", [False, True], ids=["flat", "relief"])
def test_isotropic_tensors_give_the_isotropic_response(air, z_m):
    data, model = ragged(COMPONENTS, 5, z_m, turned=True), rough_earth(air)
    six = model.six
    six[3:] = np.random.default_rng(1).uniform(-3, 3, six[3:].shape)
    found = forward(Model.of_six(model.mesh, six), data).value
    # The two solvers make the same matrices, and differ by rounding.
    np.testing.assert_allclose(found, forward(model, data).value, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("cover_ohm_m", [np.nan, 0.3], ids=["hill", "sea floor"])
def test_isotropic_tensors_give_the_isotropic_response_on_a_slope(cover_ohm_m):
    data, model = on_a_slope(cover_ohm_m)
    found = forward(Model.of_six(model.mesh, model.six), data).value
    np.testing.assert_allclose(found, forward(model, data).value, rtol=1e-6, atol=1e-9)


def test_ratios_that_rounding_would_spoil_are_refused():
    mesh = Mesh([-1e3, 1e3], [0, 1e3])
    model = Model.anisotropic(mesh, [[[1e-3]], [[1e7]], [[1]]], np.zeros((3, 1, 1)))
    with pytest.raises(InputError, match="row 1, column 1 differ by a factor of over 1e"):
        respond(model, [0], [1])


CASES = {
    "every component, turned": (ragged(COMPONENTS, 5, turned=True), turned(rough_earth())),
    "buried sites, relief": (
        ragged(TENSOR, 3, [0, 250, 60, 0, 90, 700]),
        turned(rough_earth(air=True)),
    ),
    "thick cells": (ragged(TENSOR, 4), turned(thick_earth())),
    "slope": (on_a_slope(np.nan)[0], turned(on_a_slope(np.nan)[1])),
    "isotropic": (ragged(TENSOR, 2), rough_earth()),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    data, model = CASES[request.param]
    problem = TensorProblem(data, all_six(model))
    parameters = problem.parameters(model)
    return problem, parameters, problem.linearize(parameters)


def sizes(problem, linear):
    """Return a scale for each real number: the length of its row of the Jacobian."""
    return np.linalg.norm(linear.jacobian.dense(), axis=1) + 1e-3 * np.abs(linear.predicted) + 1e-9


@pytest.mark.parametrize("which", range(6), ids=NAMES)
def test_derivatives_match_finite_differences(case, which):
    problem, parameters, linear = case
    step = np.random.default_rng(2).standard_normal(len(parameters))
    step *= problem.geometry.tensors.quantity == which
    after, before = (problem.predict(parameters + h * step) for h in (1e-4, -1e-4))
    gap = (after - before) / 2e-4 - linear.jacobian.matvec(step)
    # Central differences err by h², and by the solver's rounding over h.
    assert np.abs(gap / sizes(problem, linear)).max() < 1e-4


def test_the_forms_of_the_jacobian_agree(case):
    problem, parameters, linear = case
    random, jacobian, scale = np.random.default_rng(6), linear.jacobian, sizes(problem, linear)
    dense = jacobian.dense() / scale[:, None]
    step, weights = random.standard_normal(len(parameters)), random.standard_normal(len(dense))
    # Only rounding separates them, in single precision for the squares.
    np.testing.assert_allclose(jacobian.matvec(step) / scale, dense @ step, atol=1e-6)
    np.testing.assert_allclose(jacobian.rmatvec(weights / scale), weights @ dense, atol=1e-6)
    squares = (dense**2).sum(axis=0)
    np.testing.assert_allclose(jacobian.squares(1 / scale), squares, rtol=1e-4, atol=1e-12)


def test_a_level_has_the_sum_of_its_three_derivatives():
    data, model = ragged(TENSOR, 2), turned(rough_earth())
    whole, levels = (
        TensorProblem(data, freedom).linearize(freedom.parameters(model))
        for freedom in (all_six(model), Parameterisation.of_levels(model))
    )
    np.testing.assert_allclose(levels.predicted, whole.predicted, rtol=1e-8, atol=1e-12)
    summed = whole.jacobian.dense().reshape(len(whole.predicted), 6, -1)[:, :3].sum(axis=1)
    np.testing.assert_allclose(levels.jacobian.dense(), summed, rtol=1e-6, atol=1e-11)
