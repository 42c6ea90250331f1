"""The editor's section keeps every edit within its colours."""

from engine.method import FitSettings
from engine.physics.setup import set_up
from tests.engine.appraisal.ensembles import conductor
from webapp.editor import ModelEditor
from webapp.plots.section import model_section


def test_colours_widen_for_a_single_painted_cell_but_keep_an_end_that_was_typed():
    data, model = conductor()
    section = model_section(model, data, 300)
    section.fix_colours(None, 500)
    one_cell = [{"op": "paint", "region": [0, 1000, 0, 500], "resistivity": 0.1}]
    ModelEditor(section, set_up(data, FitSettings(), model).inputs, one_cell, lambda: None)
    assert (section.scale.mapper.low, section.scale.mapper.high) == (0.1, 500)
