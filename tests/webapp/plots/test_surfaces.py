"""Isosurfaces, and the shapes of regions, against volumes and areas that are known."""

import numpy as np
import pytest

from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.regions import contains
from tellurix_engine.plotting.content.volumes import PLANES, X, Y, Z
from tellurix_webapp.plots.volumes import surfaces
from tellurix_webapp.plots.volumes.shapes import shape_of
from tests.volumes import block

EDGES = np.linspace(-10, 10, 41), np.linspace(-8, 12, 31), np.geomspace(1, 21, 61) - 1
MIDDLE, RADIUS = np.array([1, 3, 8]), 6


def enclosed(surface):
    a, b, c = surface.points_m[surface.faces].swapaxes(0, 1)
    return abs(np.sum(a * np.cross(b, c))) / 6


def ball():
    centres = Mesh.of(dict(zip("xyz", EDGES, strict=True))).centres_m
    return RADIUS - np.linalg.norm(centres - MIDDLE, axis=-1)


def test_a_ball_on_uneven_cells_has_its_radius_and_its_volume():
    surface, step = surfaces.isosurface(ball(), EDGES)
    assert step == 1
    # Chords of up to one unit sag by 1 / (8 × 6) of a unit.
    assert np.linalg.norm(surface.points_m - MIDDLE, axis=1) == pytest.approx(RADIUS, abs=0.03)
    assert enclosed(surface) == pytest.approx(4 / 3 * np.pi * RADIUS**3, rel=0.01)


def test_a_surface_closes_on_the_faces_of_cells_that_are_left_out():
    excess = ball()
    excess[..., :22] = np.nan
    surface, _ = surfaces.isosurface(excess, EDGES)
    assert surface.points_m[:, X].min() == MIDDLE[X]
    assert enclosed(surface) == pytest.approx(2 / 3 * np.pi * RADIUS**3, rel=0.02)  # A cut rim.
    assert not len(surfaces.isosurface(excess - 99, EDGES)[0].faces)


def test_a_surface_with_too_many_triangles_is_thinned_and_stays_in_place(monkeypatch):
    monkeypatch.setattr(surfaces, "MOST_TRIANGLES", 2000)
    surface, step = surfaces.isosurface(ball(), EDGES)
    assert step == 2
    assert len(surface.faces) <= 2000
    # A kept cell stands for two, so its value moves by half a cell along each axis.
    assert np.linalg.norm(surface.points_m - MIDDLE, axis=1) == pytest.approx(RADIUS, abs=0.7)


REGIONS = {
    "box": (-100, 400, -400, 0, 200, 400),
    "section's polygon": [(-500, 120), (700, 150), (0, 500)],
    "polygon": {
        "polygon": [(-500, -500), (500, -450), (-100, 0), (450, 700), (-400, 600)],
        "depths": (150, 450),
    },
    "boxes": {
        "boxes": [
            (-400, 400, -400, -200, 100, 400),
            (0, 400, -300, 600, 250, 550),
            (-600, -200, 200, 400, 250, 400),
        ]
    },
}


@pytest.mark.parametrize("axis", PLANES)
@pytest.mark.parametrize("name", REGIONS)
def test_an_outline_holds_the_points_of_its_slice_that_the_region_holds(name, axis):
    points = np.random.default_rng(0).uniform([-600, -600, 100], [600, 800, 550], (2000, 3))
    points[:, axis] = at = {X: 130, Y: -250, Z: 300}[axis]
    shape = shape_of(REGIONS[name], block())
    rings = shape.cut(axis, at)
    inside = sum(contains(ring.tolist(), points[:, PLANES[axis]]) for ring in rings) % 2 == 1
    assert inside.any()
    assert (inside == contains(REGIONS[name], points)).all()
    assert shape.cut(axis, 5000) == []
    assert shape.shadow(axis)


def test_the_shell_of_boxes_that_overlap_holds_their_union():
    view = np.array([[-1e3, 1e3]] * 3)
    union = 800 * 200 * 300 + 400 * 900 * 300 + 400 * 200 * 150 - 400 * 100 * 150
    assert enclosed(shape_of(REGIONS["boxes"], block()).surface(view)) == pytest.approx(union)
