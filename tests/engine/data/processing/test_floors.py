"""Modes, floors and curves. `approx` allows for rounding alone unless it says otherwise."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.processing.floors import apply_floors
from tellurix_engine.data.processing.modes import select_modes
from tellurix_engine.data.table import IMPEDANCES, Frame
from tellurix_engine.errors import InputError


def test_modes_keep_order_and_frame(make_table):
    rows = [("B", 2, "Zyx", -1), ("A", 1, "Tx", 1), ("A", 1, "Zxy", 0), ("A", 3, "rho_xy", 5)]
    table = replace(make_table(rows), frame=Frame(1, 2, 3))
    chosen, notes = select_modes(table, ["TE", "TM", "tipper"])
    assert chosen.component.tolist() == ["Zyx", "rho_xy"]
    assert apply_floors(chosen, 0.05, 0.02).frame == table.frame
    assert "no tipper data" in notes[0]
    assert "1 row" in notes[1]
    with pytest.raises(InputError, match="holds Zxy, Zyx, Tx and rho_xy"):
        select_modes(table, ["tipper"])
    with pytest.raises(InputError, match="no mode called"):
        select_modes(table, ["te"])


@pytest.mark.parametrize("phase_deg", [10, 45, 100])
def test_determinant_without_diagonals(make_table, phase_deg):
    z = np.exp(1j * np.radians(phase_deg))
    table = make_table([("A", 1, "Zxy", 4 * z), ("A", 1, "Zyx", -z), ("B", 1, "Zdet", 7)])
    assert select_modes(table, ["det"])[0].value == pytest.approx([2 * z, 7])


def test_determinant_error_matches_random_trials(make_table):
    z, error = np.array([0.5j, 2 + 1j, -1 - 1j, 0.7]), np.array([0.04, 0.01, 0.02, 0.03])
    table = make_table([("A", 1, *row) for row in zip(IMPEDANCES, z, error, strict=True)])
    trials = z + error * (np.random.default_rng(1).normal(size=(20_000, 4, 2)) @ [1, 1j])
    spread = np.sqrt(np.linalg.det(trials.reshape(-1, 2, 2))).real.std()
    # A deviation from 20,000 trials is good to 0.5%; this is four times that.
    assert select_modes(table, ["det"])[0].error == pytest.approx([spread], rel=0.02)


def test_floors(make_table):
    cases = [
        ("Zxx", 0.1, np.nan, 0.4),
        ("Zxy", 8j, 0.01, 0.8),
        ("Zyx", -2, 0.5, 0.5),
        ("Ty", 0.3, np.nan, 0.02),
        ("rho_xy", 50, 1, 10),
        ("phase_yx", -135, 1, 18 / np.pi),
    ]
    floored = apply_floors(make_table([("A", 1, *case[:3]) for case in cases]), 0.1, 0.02)
    assert floored.error == pytest.approx([case[3] for case in cases])


def test_an_error_that_stays_unknown_is_refused(make_table):
    table = make_table([("A", 1, "Zxy", 1, 0.1), ("A", 2.5, "Ty", 1)])
    with pytest.raises(InputError, match=r"Ty of site A at 2\.5 s .* tipper_floor"):
        apply_floors(table, 0.05, 0)


def test_curves_of_a_half_space(make_table):
    z = np.sqrt(1j * 2 * np.pi / 10 * 4e-7 * np.pi * 100)
    error = 0.05 * abs(z)
    rows = [("A", 10, "Zxy", z, error), ("A", 10, "Zyx", -z, error)]
    rows += [("A", 1, "phase_yx", -120, 2), ("B", 1, "rho_yx", 7, 1)]
    found = curves(make_table(rows))
    yx = found["yx"]
    assert (yx.site.tolist(), yx.period_s.tolist()) == ([0, 0, 1], [1, 10, 1])
    assert yx.rho_ohm_m == pytest.approx([np.nan, 100, 7], nan_ok=True)
    assert yx.rho_error_ohm_m == pytest.approx([np.nan, 10, 1], nan_ok=True)
    assert yx.phase_deg == pytest.approx([60, 45, np.nan], nan_ok=True)
    assert yx.phase_error_deg == pytest.approx([2, 9 / np.pi, np.nan], nan_ok=True)
    for name in ("xy", "det"):
        assert (*found[name].rho_ohm_m, *found[name].phase_deg) == pytest.approx((100, 45))


def test_curves_without_data_are_empty(make_table):
    assert not any(len(curve.site) for curve in curves(make_table([("A", 1, "Ty", 1)])).values())
