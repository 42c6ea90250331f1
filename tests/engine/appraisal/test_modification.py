"""The invariants of the modification scheme, in two and three dimensions."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tellurix_engine.appraisal.modification import OUTSIDE, Scheme, area, lost_bodies, segment

EVEN = (1, 1, 1, 1, 1)
examples = settings(max_examples=40, deadline=None)


def opened(cells):
    """Return the union of the whole 3 × 3 blocks among the cells, by trying every place."""
    union = np.zeros_like(cells)
    for corner in itertools.product(*(range(size - 2) for size in cells.shape)):
        block = tuple(slice(start, start + 3) for start in corner)
        union[block] |= cells[block].all()
    return union


@st.composite
def cases(draw, ratios=st.none() | st.floats(0.1, 2)):  # noqa: B008
    """Draw overlapping boxes of any level and of cells outside the region, and a scheme."""
    axes = draw(st.sampled_from([2, 2, 3]))
    shape = [draw(st.integers(1, 16 if axes == 2 else 8)) for _ in range(axes)]
    background = draw(st.integers(1, 3))
    labels = np.full(shape, background)
    for label in draw(st.lists(st.integers(OUTSIDE, background - 1), min_size=1, max_size=5)):
        starts = [draw(st.integers(0, size // 2)) for size in shape]
        labels[tuple(slice(at, at + draw(st.integers(2, 8))) for at in starts)] = label
    moves = draw(st.lists(st.integers(0, 3), min_size=2 * axes + 1, max_size=2 * axes + 1))
    moves[-1] += not any(moves)
    scheme = Scheme(background, moves, draw(st.integers(1, 3)), draw(ratios))
    return labels, scheme, draw(st.integers(0, 2**32))


def deform(labels, scheme, seed=0):
    return scheme.deform(labels, np.random.default_rng(seed))


def box(rows, columns, shape=(30, 40)):
    labels = np.ones(shape, dtype=int)
    labels[slice(*rows), slice(*columns)] = 0
    return labels


@examples
@given(cases())
def test_a_result_is_whole_blocks_of_the_levels_within_the_region(case):
    labels, scheme, seed = case
    before = labels.copy()
    after = deform(labels, scheme, seed)
    assert np.array_equal(labels, before)
    assert np.array_equal(after, deform(labels, scheme, seed))
    assert np.array_equal(after == OUTSIDE, labels == OUTSIDE)
    assert OUTSIDE <= after.min() <= after.max() <= scheme.background
    for level in range(scheme.background):
        assert np.array_equal(area(after, level), opened(area(after, level)))


@examples
@given(cases())
def test_a_body_moves_a_cell_at_most_in_an_iteration_and_never_vanishes(case):
    labels, scheme, seed = case
    after = deform(labels, scheme, seed)
    for level in range(scheme.background):
        start, end = np.argwhere(opened(area(labels, level))), np.argwhere(area(after, level))
        assert bool(len(start)) == bool(len(end))
        assert all(np.abs(start - cell).sum(axis=1).min() <= scheme.iterations for cell in end)


@examples
@given(cases(st.floats(0.1, 2)))
def test_size_control_holds_for_every_level(case):
    labels, scheme, seed = case
    after = deform(labels, scheme, seed)
    for level in range(scheme.background):
        most = area(labels, level).sum()
        for _ in range(scheme.iterations):
            most = max(scheme.size_ratio * most, 3**labels.ndim)
        assert area(after, level).sum() <= most


@examples
@given(cases())
def test_with_no_moves_only_what_is_smaller_than_a_block_is_lost(case):
    labels, scheme, seed = case
    still = Scheme(scheme.background, [0] * 2 * labels.ndim + [1], scheme.iterations)
    after = deform(labels, still, seed)
    for level in range(scheme.background):
        assert np.array_equal(area(after, level), opened(area(labels, level)))


@pytest.mark.parametrize(("move", "shift"), [*enumerate([(-4, 0), (4, 0), (0, -4), (0, 4)])])
def test_one_certain_move_shifts_nested_bodies_whole(move, shift):
    labels = box((10, 20), (10, 25)) + box((12, 16), (13, 19))
    after = deform(labels, Scheme(2, np.eye(5)[move], 4, 1.0))
    assert np.array_equal(after, np.roll(labels, shift, axis=(0, 1)))


def test_bodies_grow_without_size_control_as_the_paper_found():
    labels = box((10, 20), (10, 25))
    sizes = [(deform(labels, Scheme(1, EVEN, steps)) == 0).sum() for steps in (1, 3, 5)]
    assert 150 < sizes[0] < sizes[1] < sizes[2]


def test_shrinking_follows_the_ratio_and_ends_at_one_block():
    labels = box((5, 25), (5, 35))
    # Trimming stops within one block of the limit.
    assert 480 - 9 < (deform(labels, Scheme(1, EVEN, 1, 0.8)) == 0).sum() <= 480
    assert (deform(labels, Scheme(1, EVEN, 20, 0.5)) == 0).sum() == 9


def test_size_control_does_not_give_up_a_small_body_for_a_large_one():
    labels = box((5, 25), (3, 20)) & box((13, 17), (32, 36))
    for seed in range(10):
        assert (deform(labels, Scheme(1, EVEN, 3, 0.9), seed)[:, 26:] == 0).any()


def test_doubled_upward_moves_raise_a_body():
    labels = box((10, 20), (10, 25))
    depths = [
        [np.nonzero(deform(labels, Scheme(1, moves, 5, 1.0), k) == 0)[0].mean() for k in range(20)]
        for moves in (EVEN, (2, 1, 1, 1, 1))
    ]
    assert np.mean(depths[1]) < np.mean(depths[0])


def test_segmentation_takes_the_nearest_level_in_any_order():
    values = np.log([[3.0, 3.3, 31, 32, np.nan]])
    assert segment(values, np.log([1, 10, 100])).tolist() == [[0, 1, 1, 2, OUTSIDE]]
    assert segment(values, np.log([100, 10, 1])).tolist() == [[2, 1, 1, 0, OUTSIDE]]


def test_bodies_too_thin_to_survive_are_counted():
    labels = box((2, 5), (2, 5)) & box((10, 12), (0, 30)) & box((20, 21), (3, 4))
    assert lost_bodies(labels, 0) == 2
