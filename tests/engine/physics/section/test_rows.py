"""Every kind of row against tensor algebra done here. Only rounding may separate the two."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.conventions import MU_0
from tellurix_engine.data.table import COMPONENTS, Frame
from tellurix_engine.physics.section.problem import SectionProblem
from tellurix_engine.physics.setup import forward
from tests.engine.physics.surveys import respond, rough_earth, survey

SITES_M, PERIODS_S, STRIKE_DEG = [-1000, 130], np.array([0.01, 0.5, 20]), 25.0


def turned(components, angle_deg):
    data = survey(SITES_M, PERIODS_S, components)
    azimuth = np.full(len(data), STRIKE_DEG + angle_deg)
    return replace(data, rotation_deg=azimuth, frame=Frame(0.0, 0.0, STRIKE_DEG))


@pytest.mark.parametrize("angle_deg", [0, 30, 90, -115, 180])
def test_every_component_in_turned_axes(angle_deg):
    te, tm, ty = respond(rough_earth(), SITES_M, PERIODS_S)
    c, s = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    axes = np.array([[c, s], [-s, c]])  # Its rows are the new x and y, turned clockwise.
    z = np.einsum("ia,ab...,jb->ij...", axes, np.array([[0 * te, te], [tm, 0 * te]]), axes)
    expected = {"Zxx": z[0, 0], "Zxy": z[0, 1], "Zyx": z[1, 0], "Zyy": z[1, 1]}
    expected["Zdet"] = np.sqrt(z[0, 0] * z[1, 1] - z[0, 1] * z[1, 0])
    expected["Tx"], expected["Ty"] = np.einsum("ia,a...->i...", axes, np.array([0 * ty, ty]))
    for name in ("xy", "yx", "det"):
        expected[f"rho_{name}"] = abs(expected[f"Z{name}"]) ** 2 * PERIODS_S / (2 * np.pi * MU_0)
        expected[f"phase_{name}"] = np.angle(expected[f"Z{name}"], deg=True)

    found = forward(rough_earth(), turned(COMPONENTS, angle_deg))
    for name in COMPONENTS:
        values = found.value[found.has(name)]
        np.testing.assert_allclose(values, expected[name].ravel(), 1e-12, 1e-15, err_msg=name)


@pytest.mark.parametrize(
    ("components", "angle_deg", "modes"),
    [
        (["Zxy", "Ty"], 0, ["TE"]),
        (["phase_yx"], 180, ["TM"]),
        (["Zxy"], 90, ["TM"]),
        (["Zxy"], 10, ["TE", "TM"]),
        (["rho_det"], 0, ["TE", "TM"]),
    ],
)
def test_only_the_modes_that_take_part_are_solved(components, angle_deg, modes):
    problem = SectionProblem(turned(components, angle_deg), rough_earth())
    assert [mode.name for mode in problem.modes] == modes


def test_rows_that_vanish_along_strike():
    model = rough_earth()
    problem = SectionProblem(turned(["Zxx", "Zyy", "Tx"], 0), model)
    point = problem.linearize(problem.parameters(model))
    assert not point.predicted.any()
    assert not point.jacobian.dense().any()
    assert point.jacobian.squares(np.ones(len(point.predicted))).tolist() == [0] * 30


def test_rows_keep_their_order_when_sites_have_different_periods():
    whole = forward(rough_earth(), survey(SITES_M, PERIODS_S))
    rows = np.array([17, 0, 4, 11, 2, 13])
    some = forward(rough_earth(), survey(SITES_M, PERIODS_S).select(rows))
    np.testing.assert_allclose(some.value, whole.value[rows], rtol=1e-12)
