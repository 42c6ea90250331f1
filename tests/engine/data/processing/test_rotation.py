"""Turning the axes. A tolerance of 1e-12 allows for rounding alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.errors import InputError

NAMES = ("Zxx", "Zxy", "Zyx", "Zyy", "Tx", "Ty")
ROOT_3 = np.sqrt(3)


def tensor(values, errors=(1,) * 6, rotation=0):
    return [("A", 1, *row, rotation) for row in zip(NAMES, values, errors, strict=False)]


def by_name(table):
    return dict(zip(table.component.tolist(), table.value.tolist(), strict=True))


@pytest.mark.parametrize("stored", [0, -20, 347.5])
def test_thirty_degrees_worked_by_hand(make_table, stored):
    rows = tensor([0, 2, -1, 0, 1, 0], [0, 4, 0, 0, 2, 0], stored)
    turned, notes = rotate(make_table(rows), stored + 30)
    expected = [ROOT_3 / 4, 1.75, -1.25, -ROOT_3 / 4, ROOT_3 / 2, -0.5]
    assert_allclose(turned.value, expected, atol=1e-12)
    assert_allclose(turned.error, [ROOT_3, 3, 1, ROOT_3, ROOT_3, 1], atol=1e-12)
    assert set(turned.rotation_deg) == {stored + 30}
    assert not notes


def test_there_and_back(make_survey, same_rows):
    table = make_survey(distort=True)
    assert_allclose(rotate(rotate(table, 37)[0], 0)[0].value, table.value, atol=1e-12)
    same_rows(rotate(table, 0)[0], table)


@pytest.mark.parametrize("azimuth", [90, 180, 270, -90, 360])
def test_quarter_turns_equal_the_general_formula(make_table, azimuth):
    table = make_table(tensor([1, 2j, 3, 4j, 5, 6j]))
    in_two_steps = rotate(rotate(table, 40)[0], azimuth)[0]
    assert by_name(rotate(table, azimuth)[0]) == pytest.approx(by_name(in_two_steps), abs=1e-12)


def test_quarter_turn_needs_no_diagonals(make_table):
    given = {"Zxy": 1 + 2j, "rho_yx": 30, "phase_yx": -130, "phase_xy": 40, "Zdet": 3j}
    turned, _ = rotate(make_table([("A", 1, *item) for item in given.items()]), 90)
    expected = {"Zyx": -1 - 2j, "rho_xy": 30, "phase_xy": 50, "phase_yx": -140, "Zdet": 3j}
    assert by_name(turned) == expected


def test_what_cannot_be_turned(make_table):
    rows = [("A", 1, "Zxy", 1), ("A", 1, "Ty", 1)]
    turned, notes = rotate(make_table([*rows, ("B", 1, "Zdet", 1j)]), 10)
    assert by_name(turned) == {"Zdet": 1j}
    assert "2 rows at A" in notes[0]
    with pytest.raises(InputError, match="only Zxy and Ty"):
        rotate(make_table(rows), 10)


def test_repeated_periods_stay_separate(make_table):
    first, second = tensor([0, 2, -1, 0]), tensor([0, 20, -10, 0])
    for rows in (first + second, sorted(first + second, key=lambda row: row[2])):
        turned, _ = rotate(make_table(rows), 30)
        assert_allclose(turned.value[turned.has("Zxy")], [1.75, 17.5], atol=1e-12)
    turned, _ = rotate(make_table(first[1:] + second), 30)
    assert_allclose(turned.value[turned.has("Zxy")], [17.5], atol=1e-12)


def test_an_unknown_error_does_not_wipe_out_the_others(make_table):
    turned, _ = rotate(make_table(tensor([1] * 6, [np.nan, 3, 3, 3, np.nan, np.nan])), 30)
    assert_allclose(turned.error, [3, 3, 3, 3, np.nan, np.nan], atol=1e-12)
