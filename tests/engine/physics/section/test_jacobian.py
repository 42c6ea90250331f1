"""The Jacobian against finite differences, and its three forms against one another."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.table import COMPONENTS, Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.linalg.direct.solver import Pencil
from tellurix_engine.linalg.simd.rhs_vectors import RHS_COUNT
from tellurix_engine.physics.section.problem import SectionProblem
from tests.engine.physics.surveys import rough_earth, survey

# On the mesh's edge, on a contact, inside cells, and twice in one place.
SITES_M = [-4e3, -1000, 0, 130, 130, 2500]


def ragged(components, periods, z_m=0.0, turned=False):
    """Return shuffled rows, with other periods at each site."""
    random = np.random.default_rng(4)
    data = survey(SITES_M, np.geomspace(0.003, 30, periods), components, z_m)
    data = data.select(random.permutation(len(data))[: 2 * len(data) // 3])
    if turned:
        angles = random.uniform(-180, 180, len(data))
        data = replace(data, rotation_deg=angles, frame=Frame(0.0, 0.0, 20.0))
    return data


def thick_earth():
    """Return conductors whose cells range from a small part of a skin depth to a hundred."""
    mesh = Mesh([-4e3, -500, 800, 4e3], [0, 300, 2e3, 3e3, 2e4])
    return Model(mesh, [[3e3, 1e3, 5e3], [2e3, 0.3, 4e3], [0.1, 20, 1], [0.01, 5, 0.2]])


def coast():
    """Return a hill that goes down in steps to a sea floor, and where the sites stand on it."""
    y = np.r_[-4e3, np.arange(-1400, 1, 200), 100, 300, 500, 700, 2e3, 4e3]
    mesh, ground = Mesh(y, [0, 40, 90, 150, 220, 4e3]), [0, 0, 0, 1, 1, 2, 2, 2, 3, 3, 4, 4, 3, 3]
    values = 10 ** np.random.default_rng(3).uniform(0.5, 3, mesh.shape)
    row = np.arange(5)[:, None]
    values = np.where(row >= ground, values, np.where(row < 1, np.nan, 0.3))
    return [0, 40, 150, 150, 150, 150], Model(mesh, values)


CASES = {
    "TM on slopes, dry and wet": (ragged(("Zyx",), 5, coast()[0]), coast()[1]),
    "every component, turned": (ragged(COMPONENTS, 5, turned=True), rough_earth()),
    "air cells": (ragged(COMPONENTS, 6, turned=True), rough_earth(air=True)),
    "buried sites": (ragged(COMPONENTS, 3, [0, 250, 60, 0, 90, 700], True), rough_earth(air=True)),
    "thick cells": (ragged(("Zxy", "Zyx", "Ty"), 4), thick_earth()),
    "TE alone": (ragged(("Zxy",), 9), rough_earth()),
    "TM alone": (ragged(("Zyx",), 1), rough_earth()),
    "tipper alone": (ragged(("Ty",), 2), rough_earth()),
    "determinant alone": (ragged(("Zdet", "rho_det", "phase_det"), 3), rough_earth()),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    data, model = CASES[request.param]
    problem = SectionProblem(data, model)
    parameters = problem.parameters(model)
    jacobian = problem.linearize(parameters).jacobian
    return problem, parameters, jacobian, jacobian.dense()


def worst(found, expected):
    """Return the largest difference as a share of its row's largest entry."""
    return (np.abs(found - expected).max(axis=1) / np.abs(expected).max(axis=1)).max()


def test_every_entry_against_central_differences(case):
    problem, parameters, _, dense = case
    assert len(parameters) < np.sum(problem.grid.parameter >= 0)
    step = 1e-3
    columns = [
        (problem.predict(parameters + change) - problem.predict(parameters - change)) / (2 * step)
        for change in step * np.eye(len(parameters))
    ]
    # The differences are off by step² / 6 times the third derivative, which may be tens of times
    # the first, and by the solver's rounding over the step.
    assert worst(dense, np.column_stack(columns)) < 2e-5


def test_dense_equals_products(case):
    _, parameters, jacobian, dense = case
    assert jacobian.shape == dense.shape
    columns = np.column_stack([jacobian.matvec(unit) for unit in np.eye(len(parameters))])
    rows = np.array([jacobian.rmatvec(unit) for unit in np.eye(len(dense))[::17]])
    # The same factors in another order: rounding, raised by the differences that make a flux.
    assert worst(columns, dense) < 1e-8
    assert worst(rows, dense[::17]) < 1e-8


def test_adjoint_identity(case):
    _, _, jacobian, dense = case
    random = np.random.default_rng(0)
    step = random.normal(size=jacobian.shape[1])
    weights = random.normal(size=jacobian.shape[0]) / np.abs(dense).max(axis=1)
    change = jacobian.matvec(step)
    gap = abs(weights @ change - jacobian.rmatvec(weights) @ step)
    assert gap < 1e-10 * np.abs(weights * change).sum()  # Rounding in the solves.


def test_single_precision(case):
    problem, _, jacobian, dense = case
    single = jacobian.dense(np.float32)
    assert single.dtype == np.float32
    # A few roundings of 6e-8. On the diagonal TE and TM may cancel and leave little else.
    rows = ~np.isin(problem.observations.labels["component"], ["Zxx", "Zyy"])
    assert worst(single[rows], dense[rows]) < 1e-6


def test_a_jacobian_outlives_later_solves(case):
    problem, parameters, _, dense = case
    given = parameters.copy()
    jacobian = problem.linearize(given).jacobian
    given += 1
    problem.linearize(given).jacobian.dense()
    np.testing.assert_array_equal(jacobian.dense(), dense)


def test_more_sites_than_one_sweep_takes():
    model, sites = rough_earth(air=True), np.linspace(-3500, 3500, RHS_COUNT + 3)
    problem = SectionProblem(survey(sites, [0.03, 3.0], ("Zxy", "Zyx", "Ty")), model)
    jacobian = problem.linearize(problem.parameters(model)).jacobian
    columns = np.column_stack([jacobian.matvec(unit) for unit in np.eye(jacobian.shape[1])])
    assert worst(jacobian.dense(), columns) < 1e-8  # As above.


@pytest.mark.parametrize(("kept_bytes", "again"), [(10**9, 0), (0, 4)])
def test_the_latest_factors_are_kept_if_they_are_small(kept_bytes, again, monkeypatch):
    data, model = CASES["air cells"]  # Two modes, and two groups of periods.
    problem, begun, begin = SectionProblem(data, model), [], Pencil.begin
    parameters = problem.parameters(model)
    expected = problem.linearize(parameters).jacobian.dense()
    monkeypatch.setattr("tellurix_engine.physics.section.problem.KEPT_BYTES", kept_bytes)
    jacobian = problem.linearize(parameters).jacobian
    problem.predict(parameters + 1)
    monkeypatch.setattr(Pencil, "begin", lambda *given: begun.append(1) or begin(*given))
    np.testing.assert_array_equal(jacobian.dense(), expected)
    assert len(begun) == again


def test_kept_factors_stay_behind_when_a_problem_is_sent():
    data, model = CASES["air cells"]
    problem = SectionProblem(data, model)
    parameters = problem.parameters(model)
    problem.predict(parameters)
    size = len(pickle.dumps(problem))
    linear = problem.linearize(parameters)
    assert len(pickle.dumps(problem)) == size
    sent = pickle.loads(pickle.dumps(linear))
    np.testing.assert_array_equal(sent.jacobian.dense(), linear.jacobian.dense())


@pytest.mark.parametrize("turned", [False, True])
def test_what_a_lent_matrix_held_leaves_no_trace(turned):
    data, model = ragged(COMPONENTS, 5, turned=turned), rough_earth()
    mesh = Mesh(np.linspace(-4e3, 4e3, 31), np.r_[0, np.geomspace(50, 4e3, 20)])
    problem = SectionProblem(data, model.sampled_on(mesh))  # A row is written in three tiles.
    jacobian = problem.linearize(problem.parameters(model)).jacobian
    used = jacobian.dense()
    address, expected = used.ctypes.data, used.copy()
    used.fill(np.nan)
    del used
    again = jacobian.dense()
    assert again.ctypes.data == address
    np.testing.assert_array_equal(again, expected)
    # In the strike's own axes these are zero whatever the model, and no solve writes their rows.
    is_zero = data.has("Zxx", "Zyy", "Tx")[data.real_row] & (not turned)
    np.testing.assert_array_equal(~again.any(axis=1), is_zero)
