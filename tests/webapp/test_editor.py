"""The editor's section keeps every edit within its colours."""

import numpy as np
import panel as pn

from tellurix_engine.appraisal.methods.feature.method import FeatureSettings
from tellurix_engine.appraisal.methods.overview.picking import body_at
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.physics.setup import set_up
from tellurix_engine.plotting.content.volumes import Z
from tellurix_webapp.plots.sections.section import model_section
from tellurix_webapp.views.viewers import viewer_for
from tellurix_webapp.widgets.bodies import Bodies
from tellurix_webapp.widgets.model_editor import ModelEditor
from tests.engine.appraisal.ensembles import conductor
from tests.volumes import BLOCK, block, survey


def test_colours_widen_for_a_single_painted_cell_but_keep_an_end_that_was_typed():
    data, model = conductor()
    section = model_section(model, data, 300)
    section.fix_colours(None, 500)
    one_cell = [{"op": "paint", "region": [0, 1000, 0, 500], "resistivity": 0.1}]
    ModelEditor(section, set_up(data, MethodSettings(), model).inputs, one_cell, lambda: None)
    assert (section.scale.mapper.low, section.scale.mapper.high) == (0.1, 500)


def test_a_change_that_was_not_applied_is_pointed_out_and_a_bad_one_is_named():
    data, model = conductor()
    first = [{"op": "paint", "region": [0, 1000, 0, 500], "resistivity": 5}]
    inputs = set_up(data, MethodSettings(), model).inputs
    editor = ModelEditor(
        model_section(model, data, 300), inputs, first, lambda: None, (0, 2e3, 0, 1e3)
    )
    fields = {part.label: part for part in editor.view.select(pn.widgets.Widget)}

    def said():
        return " ".join(str(pane.object) for pane in editor.view.select(pn.pane.HTML))

    fields["Resistivity (Ωm)"].value = -5
    assert "until you press Apply" in said()
    fields["Apply"].clicks += 1
    assert "“Resistivity” cannot be -5: give a number from" in said()
    fields["Resistivity (Ωm)"].value = 1000
    fields["Apply"].clicks += 1
    assert "until you press Apply" not in said()
    assert editor.in_words == "painted 5 Ωm; painted 1000 Ωm"


def test_a_picked_body_is_moved_in_a_volume():
    picture = viewer_for(block(), survey()).picture(400)
    inputs = set_up(survey(), FeatureSettings.parse({"region": BLOCK}), block()).inputs
    editor = ModelEditor(picture, inputs, [], lambda: None, {"body": [100, -100, 300]})
    tools = next(w for w in editor.view.select(pn.widgets.RadioButtonGroup) if w.value == "paint")
    tools.value = "move"
    fields = {part.label: part for part in editor.view.select(pn.widgets.Widget)}
    fields["x by (m)"].value = -200
    fields["Apply"].clicks += 1
    assert editor.in_words == "moved -200 m along x, 0 m along y and 0 m down"
    depth_slice = picture.view.select(pn.pane.Bokeh)[0].object.renderers[0].data_source.data
    assert sorted(set(depth_slice["z0"][depth_slice["value"].round() == 5])) == [-200, 0]


def test_a_click_picks_the_engine_s_body_and_a_miss_keeps_the_region():
    picture, bodies = viewer_for(block(), survey()).picture(400), Bodies(block(), survey())
    drawer, point_m = picture.drawer(None, lambda: None), np.array([100.0, -100, 300])
    drawer.pick_among(bodies)
    bodies.look_ahead()
    drawer._clicked(Z, point_m)
    assert drawer.outlined == body_at(block(), survey(), point_m).region
    picked = drawer.region
    drawer._clicked(Z, np.array([-9e3, 9e3, 300]))
    assert drawer.region == picked
    assert any("No body stands out" in pane.object for pane in drawer.view.select(pn.pane.HTML))
