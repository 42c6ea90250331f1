"""Following a body, and its top and base, in models painted by hand."""

import numpy as np
import pytest

from tellurix_engine.appraisal.evidence.body import follow_body
from tellurix_engine.appraisal.evidence.edges import Edge
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains
from tests.engine.inversion.surveys import padded_mesh, painted

MESH = padded_mesh(np.arange(0, 30_001, 500), np.arange(0, 12_001, 250.0), 1e5)
HOST = painted(Model.uniform(MESH, 100), [-1e7, 1e7, 0, 250], 10)
CELLS, BLOCK = Geometry.of(HOST), [12e3, 18e3, 2e3, 4e3]


def logs(model):
    return np.log(model.resistivity_ohm_m).ravel()


def within(box):
    return contains(box, CELLS.centres_m)


@pytest.mark.parametrize(("ohm_m", "kind"), [(5, "conductor"), (1000, "resistor")])
@pytest.mark.parametrize(
    ("box", "share"),
    [
        (BLOCK, 1),
        ([8e3, 22e3, 0, 9e3], 1),
        ([12e3, 15e3, 2e3, 4e3], 0.5),
        ([14e3, 15e3, 2.5e3, 3e3], 1 / 24),
    ],
)
def test_any_box_that_meets_a_block_leads_to_the_block_and_its_host(ohm_m, kind, box, share):
    body = follow_body(within(box), logs(painted(HOST, BLOCK, ohm_m)), CELLS)
    assert (body.kind, body.is_cut) == (kind, share < 1)
    assert np.array_equal(body.cells, within(BLOCK))
    assert (np.exp(body.host), body.share) == pytest.approx((100, share))


def test_a_body_s_blur_is_not_taken_for_its_host():
    blurred = painted(painted(HOST, [10e3, 20e3, 1e3, 9e3], 30), BLOCK, 3)
    assert np.exp(follow_body(within(BLOCK), logs(blurred), CELLS).host) == pytest.approx(100)


@pytest.mark.parametrize("ohm_m", [10, 1000])
def test_the_gap_between_two_bodies_is_no_body(ohm_m):
    model = painted(painted(HOST, [1e3, 11e3, 2e3, 4e3], ohm_m), [19e3, 29e3, 2e3, 4e3], ohm_m)
    body = follow_body(within(BLOCK), logs(model), CELLS)
    assert (body.stands_out, np.exp(body.host)) == (False, pytest.approx(100))


def test_a_layer_is_compared_with_the_rock_above_and_below():
    body = follow_body(within(BLOCK), logs(painted(HOST, [-1e7, 1e7, 2e3, 4e3], 5)), CELLS)
    assert (body.kind, body.is_cut, np.exp(body.host)) == ("conductor", True, pytest.approx(100))


@pytest.mark.parametrize("ohm_m", [5, 1000])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("which", "at"), [("top", 2), ("base", 3)])
def test_an_edge_follows_the_block_and_has_its_own_gradient(ohm_m, side, which, at):
    start = logs(painted(HOST, BLOCK, ohm_m))
    edge = Edge(which, side, follow_body(within(BLOCK), start, CELLS), within(BLOCK), start, CELLS)
    moved = [*BLOCK[:at], BLOCK[at] + side * 500, *BLOCK[at + 1 :]]
    after = logs(painted(HOST, moved, ohm_m))
    # An end is given half a cell further, and a deeper base is read a fifth of a cell short.
    assert edge.depth_m(start) == pytest.approx(BLOCK[at] + side * 125, abs=51)
    assert edge.depth_m(after) == pytest.approx(moved[at] + side * 125, abs=51)
    assert side * (edge(after) - edge(start)) > 0
    step = 1e-6 * np.random.default_rng(0).standard_normal(len(start))
    rise = (edge(start + step) - edge(start - step)) / 2
    assert edge.gradient(start) @ step == pytest.approx(rise, rel=1e-5)  # Rounding.


def test_neither_a_blob_below_nor_a_gap_within_moves_the_base():
    block = painted(HOST, BLOCK, 5)
    start, inside = logs(block), within(BLOCK)
    body = follow_body(inside, start, CELLS)
    changed = (
        painted(block, [12e3, 18e3, 6e3, 7e3], 5),
        painted(block, [12e3, 18e3, 3e3, 3250], 100),
    )
    for side, model in zip((1, -1), changed, strict=True):
        edge = Edge("base", side, body, inside, start, CELLS)
        assert edge.depth_m(logs(model)) == edge.depth_m(start)


def test_the_skin_depth_under_a_body_is_that_of_its_own_columns():
    mesh = Mesh(np.arange(0, 21e3, 1e3), np.arange(0, 30.5e3, 500.0))
    model = Model.uniform(mesh, 100).with_box([8e3, 12e3, 2e3, 30e3], 4)
    geometry, logs = Geometry.of(model), np.log(model.resistivity_ohm_m).ravel()
    inside = logs < 2
    edge = Edge("base", -1, follow_body(inside, logs, geometry), inside, logs, geometry)
    # 503 √(ρ T) is 15.9 km in the cover and 3.18 km below it. The 503 is rounded.
    assert edge.skin_depth_m(10.0) == pytest.approx(2e3 + 3181 * (1 - 2 / 15.9), rel=1e-3)
