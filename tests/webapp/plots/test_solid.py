"""The faces of a solid."""

import numpy as np

from tellurix_webapp.plots.volumes.solid import MOST_CELLS, outer_faces, thinned_faces


def test_only_faces_that_no_neighbour_covers_are_drawn():
    faces = outer_faces(np.ones((3, 3, 3), dtype=bool))
    middles = [(1, 1, 0), (1, 1, 2), (1, 0, 1), (1, 2, 1), (0, 1, 1), (2, 1, 1), (1, 1, 1)]
    assert [faces[cell] for cell in middles] == [1, 2, 4, 8, 16, 32, 0]


def test_a_solid_with_too_many_faces_is_thinned():
    chosen = np.random.default_rng(0).random((50, 100, 100)) < 0.3
    step, faces = thinned_faces(chosen)
    assert step == 2
    assert 0 < np.count_nonzero(faces) <= MOST_CELLS
