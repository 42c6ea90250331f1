"""Boxes and polygons."""

import numpy as np
import pytest
from matplotlib.path import Path
from pydantic import TypeAdapter, ValidationError

from tellurix_engine.earth.regions import Region, contains

POINTS = np.random.default_rng(0).uniform(-1, 5, (2000, 2))
REGION = TypeAdapter(Region)


@pytest.mark.parametrize("box", [(0, 2, 1, 4), (2, 0, 4, 1)])
def test_box_from_either_corner(box):
    y, z = POINTS.T
    np.testing.assert_array_equal(contains(box, POINTS), (y > 0) & (y < 2) & (z > 1) & (z < 4))


@pytest.mark.parametrize("order", [1, -1])
def test_concave_polygon_against_matplotlib(order):
    outline = [(0, 0), (4, 0), (4, 4), (2, 1), (0.5, 3), (0, 0)][::order]
    np.testing.assert_array_equal(contains(outline, POINTS), Path(outline).contains_points(POINTS))


def test_every_side_and_corner_belongs_to_the_region():
    grid = np.array([(y, z) for y in range(5) for z in range(5)]) * 0.1  # 3 × 0.1 exceeds 0.3.
    assert contains((0.1, 0.3, 0.1, 0.3), grid).sum() == 9
    assert contains([(0, 0), (0.3, 0), (0, 0.3)], grid).sum() == 4 + 3 + 2 + 1


def test_lists_become_regions():
    assert REGION.validate_python([0, 1, 2, 3]) == (0, 1, 2, 3)
    assert len(REGION.validate_python([[0, 0], [1, 0], [1, 1], [0, 1]])) == 4


@pytest.mark.parametrize(
    "value",
    [[0, 1, 2], [[0, 0], [1, 1]], [[0, 0, 0]] * 3, [[0, 0]] * 1001, "box", [0, np.inf, 0, 1]],
)
def test_anything_else_is_told_the_two_forms(value):
    with pytest.raises(ValidationError, match=r"a box .* or a polygon"):
        REGION.validate_python(value)
