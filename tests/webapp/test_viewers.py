"""One view serves layers, sections and volumes, also those with air and padding."""

from dataclasses import replace

import numpy as np
import panel as pn
import pytest
from bokeh.models import ColorBar, ColumnDataSource, HoverTool

from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains
from tellurix_webapp.views.viewers import viewer_for
from tellurix_webapp.views.viewers.base import Layout
from tests.engine.appraisal.ensembles import conductor
from tests.volumes import BLOCK, block, survey


def regional():
    """Return the block under a layer of air, with padding that is far more conductive."""
    across = np.array([-9e4, -5e3, *np.arange(-800, 801, 200), 5e3, 9e4])
    mesh = Mesh(across, np.array([-100, 0, 200, 400, 900, 5e3, 9e4]), across)
    model = Model.uniform(mesh, 100).with_box(BLOCK, 5).with_box([5e3, 9e4, *[-9e4, 9e4] * 2], 0.01)
    return model.with_box([*[-9e4, 9e4] * 2, -100, 0], np.nan)


EARTHS = {
    "layers": lambda: (conductor()[0], Model.layered([200, 400], [100, 5, 100])),
    "section": conductor,
    "volume": lambda: (survey(), block()),
    "regional": lambda: (survey(), regional()),
}


def drawn_values(view):
    plots = [pane.object for pane in view.select(pn.pane.Bokeh)]
    sources = [source for plot in plots for source in plot.select(ColumnDataSource)]
    values = np.concatenate([s.data["value"] for s in sources if "z0" in s.data])
    return set(values[np.isfinite(values)].round(3).tolist())


@pytest.mark.parametrize("earth", EARTHS)
def test_panels_show_a_field_and_take_new_values_in_place(earth):
    data, model = EARTHS[earth]()
    viewer, picked = viewer_for(model, data), []
    panels = viewer.panels({"change": viewer.change("Change", model, model)})
    assert drawn_values(panels.view) == {0}
    tenfold = replace(model, resistivity_ohm_m=10 * model.resistivity_ohm_m)
    panels.update({"change": viewer.change("Change", tenfold, model)})
    assert drawn_values(panels.view) == {1}
    panels.pick_cell(picked.append)
    assert model.is_earth[picked[0]].item()


@pytest.mark.parametrize("earth", ["section", "regional"])
def test_two_large_models_share_a_colour_bar_and_a_zoom_that_opens_on_the_region(earth):
    data, model = EARTHS[earth]()
    y_m = np.median(data.site_y_m) + np.array([-100, 100])
    region = (*[0, 200] * (earth == "regional"), *y_m, 200, 400)
    viewer = viewer_for(model, data, region)
    fields = {name: viewer.resistivity(name, model) for name in "ab"}
    view = viewer.panels(fields, Layout.large(viewer.around)).view
    plots = [pane.object for pane in view.select(pn.pane.Bokeh)]
    assert sum(bar.visible for plot in plots for bar in plot.select(ColorBar)) == 1
    each = len(plots) // 2
    assert all(a.x_range is b.x_range for a, b in zip(plots[:each], plots[each:], strict=True))
    along, metres = plots[each // 2].x_range, 1e3
    assert viewer.window.left_m < along.start * metres < y_m[0]
    assert y_m[1] < along.end * metres < viewer.window.right_m
    assert along.reset_start * metres == pytest.approx(viewer.window.left_m)


def test_a_section_of_a_volume_names_the_sites_beside_it():
    viewer, data = viewer_for(block(), survey(), tuple(BLOCK)), survey()
    view = viewer.panels({"model": viewer.resistivity("Model", block())}).view
    sliders, (_, section, _) = view[0], [pane.object for pane in view.select(pn.pane.Bokeh)]
    (names,) = (each for each in section.renderers if "site names" in each.glyph.tags)
    x_m = data.site_places_m[:, 0]
    for row_m in (x_m.min(), x_m.max()):
        sliders.cell = [int(np.searchsorted(block().mesh.edges_m[0], row_m)) - 1, *sliders.cell[1:]]
        in_row = [site.name for site, x in zip(data.sites, x_m, strict=True) if x == row_m]
        assert names.data_source.data["name"] == in_row


def test_a_regional_volume_opens_on_its_anomaly_with_the_padding_out_of_view():
    model, picked = regional(), []
    viewer = viewer_for(model, survey())
    assert np.abs(viewer.region_in_view).max() < 5e3
    assert viewer.window.top_m == -100
    low, high = viewer.colours
    assert 0.01 < low <= 5 < 100 <= high
    viewer.panels({"model": viewer.resistivity("Model", model)}).pick_cell(picked.append)
    assert model.resistivity_ohm_m[picked[0]] == 5
    assert "Background" not in dict(viewer.facts())


def test_a_resistor_is_measured_in_a_volume():
    viewer = viewer_for(block().with_box(BLOCK, 900), survey())
    (body,) = viewer.bodies([viewer.model, block()], viewer.region_in_view, 300, is_below=False)
    assert [body[label] for label in viewer.body_labels()] == pytest.approx([250, 400, 24, 900])


def test_a_point_stands_for_its_body_and_one_in_no_body_for_nothing():
    (region,) = viewer_for(block(), survey(), {"body": [100, -100, 300]}).regions
    assert contains(region, block().mesh.centres_m)[block().resistivity_ohm_m == 5].all()
    assert viewer_for(block(), survey(), {"body": [0, 0, 9e9]}).regions == []


@pytest.mark.parametrize("earth", ["section", "volume"])
def test_an_outline_has_its_label_on_every_slice(earth):
    data, model = EARTHS[earth]()
    viewer = viewer_for(model, data)
    panels = viewer.panels({"model": viewer.resistivity("Model", model)})
    panels.outline(tuple(BLOCK), labels=["A"])
    plots = [pane.object for pane in panels.view.select(pn.pane.Bokeh)]
    assert {plot.select_one({"name": "labels"}).data_source.data["text"][0] for plot in plots} == {
        "A"
    }


@pytest.mark.parametrize("split", [1, 8, 512])
def test_the_level_of_fading_in_a_volume_keeps_the_same_depths_whatever_the_cells(split):
    depths = np.linspace(0, 10, 1000)
    diagonal = 0.2 * np.exp(-depths) / split
    level = viewer_for(block(), survey()).fade_level("resolution", diagonal)
    # Of e^−z, 5% lies below z = ln 20. The level has two figures.
    assert depths[diagonal < level].min() == pytest.approx(np.log(20), abs=0.06)


def test_a_slices_tooltip_names_the_field_on_show():
    viewer = viewer_for(block(), survey())
    panels = viewer.panels({"shown": viewer.resistivity("Model", block())})

    def names():
        plots = [pane.object for pane in panels.view.select(pn.pane.Bokeh)]
        tips = [hover.tooltips[-1] for plot in plots for hover in plot.select(HoverTool)]
        return {name for name, value in tips if "@value" in value}

    assert names() == {"Resistivity (Ωm)"}
    panels.update({"shown": viewer.change("Change", block(), block())})
    assert names() == {"Change (decades)"}
