"""Boxes and polygons."""

import numpy as np
import pytest
from matplotlib.path import Path
from pydantic import TypeAdapter, ValidationError

from tellurix_engine.earth.regions import Region, as_json, contains, extent
from tellurix_engine.errors import InputError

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


POINTS_3D = np.random.default_rng(1).uniform(-1, 5, (3000, 3))
PRISM = {"polygon": [[0, 0], [4, 0], [4, 3], [2, 1], [0.5, 3]], "depths": [3.5, 1]}


def test_a_polygon_on_the_map_holds_what_lies_between_its_depths():
    region, z = REGION.validate_python(PRISM), POINTS_3D[:, 2]
    expected = Path(PRISM["polygon"]).contains_points(POINTS_3D[:, :2]) & (z > 1) & (z < 3.5)
    np.testing.assert_array_equal(contains(region, POINTS_3D), expected)
    assert extent(region) == {"x": [0, 4], "y": [0, 3], "z": [1, 3.5]}
    assert as_json(region) == REGION.dump_python(region, mode="json") == PRISM


def test_boxes_are_a_union_whichever_way_their_sides_are_given():
    rng = np.random.default_rng(2)
    boxes = rng.uniform(0, 4, (1100, 3, 1)) + rng.uniform(-0.5, 0.5, (1100, 3, 2))
    low, high, points = boxes.min(axis=2), boxes.max(axis=2), POINTS_3D[:, None]
    expected = ((points > low) & (points < high)).all(axis=2).any(axis=1)
    region = REGION.validate_python({"boxes": boxes.reshape(-1, 6).tolist()})
    assert 100 < expected.sum() < 2000
    np.testing.assert_array_equal(contains(region, POINTS_3D), expected)
    assert contains(region, boxes[:, :, 0]).all()


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ({"polygon": PRISM["polygon"]}, '"depths": '),
        (PRISM | {"depths": [1]}, "a top and a bottom"),
        (PRISM | {"polygon": [[0, 0], [1, 1]]}, "3 to 1000 corners"),
        ({"boxes": []}, "1 to 50,000 boxes"),
        ({"boxes": [[0, 1, 0, 1]]}, "x0, x1, y0"),
        ({"body": [0, np.nan, 0]}, "a point"),
    ],
)
def test_a_faulty_region_for_volumes_is_told_what_it_lacks(value, words):
    with pytest.raises(ValidationError, match=words):
        REGION.validate_python(value)


@pytest.mark.parametrize("region", [PRISM, {"boxes": [[0, 1, 0, 1, 0, 1]]}])
def test_a_section_refuses_a_region_for_volumes(region):
    with pytest.raises(InputError, match="is for a 3-D model"):
        contains(region, POINTS)
