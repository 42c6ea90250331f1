"""Graded cells, against the rules that define them."""

import numpy as np
import pytest

from tellurix_engine.earth.meshing.grading import growing, nearest_gaps, subdivide


@pytest.mark.parametrize("growth", [1.05, 1.3, 2.0])
@pytest.mark.parametrize("seed", range(5))
def test_subdivision_keeps_the_edges_and_obeys_every_anchor(seed, growth):
    random = np.random.default_rng(seed)
    edges = np.cumsum(10 ** random.uniform(-1, 5, 8))
    anchors, sizes = random.choice(edges, 3), 10 ** random.uniform(-1, 2, 3)
    fine = subdivide(edges, anchors, sizes, growth)
    assert np.isin(edges, fine).all()
    assert (np.diff(fine) > 0).all()
    # A size that rises as ln(growth) × distance is largest at a cell's far end.
    distance = np.abs(fine[:, None] - anchors)
    allowed = sizes + np.log(growth) * np.maximum(distance[1:], distance[:-1])
    assert (np.diff(fine) <= allowed.min(axis=1) * (1 + 1e-6)).all()


def test_subdivision_grows_at_the_rate_asked_and_does_no_more():
    anchor, size = np.zeros(1), np.ones(1)
    fine = subdivide(np.array([0, 1e6]), anchor, size, 1.5)
    widths = np.diff(fine)
    # Rounding the count of about 30 cells up to a whole number slows the growth by 1 / 30.
    assert np.all((widths[1:] / widths[:-1] > 1.47) & (widths[1:] / widths[:-1] <= 1.5))
    np.testing.assert_array_equal(subdivide(fine, anchor, size, 1.5), fine)


def test_growing_stops_once_past_the_reach():
    assert growing(1.0, 10.0, 2.0).tolist() == [1, 3, 7, 15]
    assert growing(5.0, 1.0, 2.0).tolist() == [5]
    assert growing(1.0, -3.0, 2.0).size == 0


def test_nearest_gaps():
    assert nearest_gaps(np.array([0.0, 5, 6, 10])).tolist() == [5, 1, 1, 4]
    assert nearest_gaps(np.array([3.0])).tolist() == [np.inf]
