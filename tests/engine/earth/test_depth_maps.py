"""Maps of columns, against sums done by hand. They are exact but for rounding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tellurix_engine.earth.depth_maps import (
    at_depth,
    at_z,
    conductance_s,
    conductor_depths_m,
    ground_z_m,
)
from tellurix_engine.earth.domains import Domains
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tests.volumes import block

NAN = np.nan
Z_M = [-100, 0, 100, 300, 600, 1000]
COLUMNS = {
    "hill with two conductors": [100, 5, 100, 2, 100],
    "plain with no conductor": [NAN, 100, 100, 100, 100],
    "sea over conductive mud": [NAN, 0.25, 4, 100, 100],
    "conductor with no base": [NAN, 50, 50, 3, 8],
}


def coast():
    values = np.transpose(list(COLUMNS.values()))[:, None]
    number = np.select([np.isnan(values), values == 0.25, values == 2], [0, 9, 9], 1)
    return Model(Mesh([0, 1], Z_M, np.arange(5)), values, domains=Domains(number))


def test_the_ground_is_the_sea_floor_under_the_sea():
    assert_allclose(ground_z_m(coast()), [[-100, 0, 100, 0]])


def test_conductance_counts_cut_cells_in_part_and_no_sea():
    expected = [50 / 100 + 100 / 5 + 50 / 100, 200 / 100, 150 / 4 + 50 / 100, 200 / 50]
    assert_allclose(conductance_s(coast(), 50, 250), [expected])
    assert_allclose(conductance_s(coast())[0, 1:3], [10, 200 / 4 + 700 / 100])
    assert_allclose(conductance_s(coast(), 950, 5000), [[1.5, 0.5, NAN, 50 / 8]])


@pytest.mark.parametrize(
    ("depths_m", "top_m", "base_m"),
    [
        ((), [100, NAN, 0, 300], [200, NAN, 200, NAN]),
        ((250, 800), [400, NAN, NAN, 300], [700, NAN, NAN, NAN]),
        ((150, 180), [150, NAN, 150, NAN], [NAN] * 4),
        ((0, 200), [100, NAN, 0, NAN], [200, NAN, 200, NAN]),
        ((200, 300), [NAN] * 4, [NAN] * 4),
    ],
)
def test_the_first_conductor_in_the_range_is_mapped(depths_m, top_m, base_m):
    assert_allclose(conductor_depths_m(coast(), 10, *depths_m), [[top_m], [base_m]])


def test_a_background_fills_the_columns_above_and_below_the_cells():
    model = block()  # 5 Ωm from 250 to 400 m, in 100 Ωm down to 700 m, over 30 Ωm.
    inside, outside = (1, 3), (0, 0)
    whole = conductance_s(model, 0, 4000)
    assert_allclose([whole[inside], whole[outside]], [5.5 + 30 + 110, 7 + 110])
    top_m, base_m = conductor_depths_m(model, 50)
    assert_allclose([top_m[inside], base_m[inside]], [250, 400])
    assert_allclose([top_m[outside], base_m[outside]], [700, NAN])


def test_the_sea_of_a_section_is_known_by_its_resistivity():
    model = Model(Mesh([0, 1, 2], [0, 100, 300]), [[0.3, 10], [10, 10]])
    assert_allclose(conductance_s(model), [20, 30])


def test_slices_follow_the_ground_or_are_level():
    model = coast()
    values = model.resistivity_ohm_m
    assert_allclose(at_depth(model, values, 100), [[5, 100, 4, 50]])
    assert_allclose(at_depth(model, values, 950), [[100, 100, NAN, 8]])
    assert_allclose(at_z(model, values, -50), [[100, NAN, NAN, NAN]])


@pytest.mark.parametrize("given", [(10, 5, 5), (10, -1, 5), (10, NAN, 5), (0, 0, 5), (NAN, 0, 5)])
def test_a_bad_range_or_resistivity_is_refused(given):
    with pytest.raises(InputError, match=r"no range|above 0"):
        conductor_depths_m(coast(), *given)
