"""Outlines, picked bodies and edits in a volume."""

import numpy as np
import pytest

from tellurix_engine.appraisal.edits import Move, Stretch, apply_edits
from tellurix_engine.appraisal.outlines import outline_of
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains
from tellurix_engine.errors import InputError
from tellurix_engine.runs.request import prepare
from tests.volumes import BLOCK, block, survey

HOST = Model.uniform(Mesh(*(np.arange(n) * 100.0 for n in (12, 9, 14))), 100)
BOX = (400, 600, 300, 500, 100, 300)


def test_an_outline_holds_the_very_cells():
    cells = np.random.default_rng(0).random(HOST.mesh.shape) < 0.6
    np.testing.assert_array_equal(contains(outline_of(cells, HOST), HOST.mesh.centres_m), cells)


def test_the_cells_of_a_box_merge_into_it():
    assert outline_of(contains(BOX, HOST.mesh.centres_m), HOST) == {"boxes": [BOX]}


@pytest.mark.parametrize(
    ("edit", "box"),
    [
        (Move(region={"boxes": [BOX]}, by=(300, -100, 200)), (700, 900, 200, 400, 300, 500)),
        (Move(region=BOX, by=(-100, 200)), (400, 600, 200, 400, 300, 500)),
        (Stretch(region=BOX, by=(3, 2, 1.5)), (200, 800, 200, 600, 100, 400)),
    ],
)
def test_an_edit_puts_the_body_where_it_was_asked_for(edit, box):
    before, after = (np.log(HOST.with_box(at, 5).resistivity_ohm_m).ravel() for at in (BOX, box))
    np.testing.assert_allclose(apply_edits([edit], before, Geometry.of(HOST))[0], after)


def test_a_section_refuses_a_move_along_x():
    section = Geometry.of(Model.uniform(Mesh(HOST.mesh.y_edges_m, HOST.mesh.z_edges_m), 100))
    with pytest.raises(InputError, match="Give two"):
        apply_edits([Move(region=BOX, by=(1, 1, 1))], np.zeros(len(section)), section)


def test_a_job_keeps_the_region_of_the_body_that_was_picked():
    job = prepare("feature", survey(), {"region": {"body": [300, -100, 300]}}, block())
    settings, centres = job.settings.to_json(), block().mesh.centres_m
    np.testing.assert_array_equal(contains(settings["region"], centres), contains(BLOCK, centres))
    assert settings["kind"] == "conductor"


@pytest.mark.parametrize(
    ("point", "words"),
    [([-500, 500, 300], "No body stands out"), ([0, 0, 9e3], "outside"), ([0, 300], "x, y, z")],
)
def test_a_point_that_picks_nothing_is_refused(point, words):
    with pytest.raises(InputError, match=words):
        prepare("feature", survey(), {"region": {"body": point}}, block())
