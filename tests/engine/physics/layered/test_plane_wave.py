"""The layered recursion against closed forms. Where both are exact, rounding alone is allowed."""

import numpy as np

from benchmarks.layered_reference import layered_impedance
from tellurix_engine.conventions import MU_0

PERIODS_S = np.geomspace(1e-4, 1e4, 9)
INDUCTION = 2j * np.pi * MU_0 / PERIODS_S


def test_half_space_however_it_is_cut():
    exact = (1 + 1j) * np.sqrt(np.pi * MU_0 * 30 / PERIODS_S)
    np.testing.assert_allclose(layered_impedance([], [30], PERIODS_S), exact, rtol=1e-14)
    np.testing.assert_allclose(layered_impedance([5, 9e3], [30] * 3, PERIODS_S), exact, rtol=1e-14)


def test_two_layers():
    top, bottom = np.sqrt(INDUCTION * 200), np.sqrt(INDUCTION * 3)
    exact = top * np.tanh(np.sqrt(INDUCTION / 200) * 700 + np.arctanh(bottom / top))
    np.testing.assert_allclose(layered_impedance([700], [200, 3], PERIODS_S), exact, rtol=1e-12)


def test_thin_sheet_over_a_gap_over_a_half_space():
    # A gap adds iωμ₀ h to the impedance, and a sheet its conductance to the admittance. These
    # layers miss those limits by up to iωμ₀ σ h², which is 1e-5 at the shortest period.
    exact = 1 / (2.0 + 1 / (INDUCTION * 1000 + np.sqrt(INDUCTION * 10)))
    found = layered_impedance([2e-5, 1000], [1e-5, 1e10, 10], PERIODS_S)
    np.testing.assert_allclose(found, exact, rtol=2e-5)


def test_a_very_thick_conductor_hides_the_rest_and_does_not_overflow():
    found = layered_impedance([1e7], [1e-3, 1e5], PERIODS_S)
    np.testing.assert_allclose(found, np.sqrt(INDUCTION * 1e-3), rtol=1e-14)
