"""What the tabs and menus of a result say."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource

from tellurix_engine.prose import KILOMETRES
from tellurix_webapp.layout import LazyTabs
from tellurix_webapp.markup import text
from tellurix_webapp.views import layers
from tellurix_webapp.views.distortion import distortion_view
from tellurix_webapp.views.residuals import residuals_view, shifts_view
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.widgets.downloads import run_menu
from tellurix_webapp.widgets.fading import under_cells
from tests import volumes
from tests.results import result_of


def words_of(view):
    return re.sub(r"<[^>]*>|\s+", " ", " ".join(pane.object for pane in view.select(pn.pane.HTML)))


def named_sites(view):
    """Return the names that each plot writes, if it writes any."""
    plots = [pane.object for pane in view.select(pn.pane.Bokeh)]
    sources = [source for plot in plots for source in plot.select(ColumnDataSource)]
    return [source.data["name"] for source in sources if "name" in source.data]


def test_the_largest_static_shifts_are_named_whichever_way_they_go():
    result = result_of("occam")
    names = [site.name for site in result.observed.sites]
    factors = {(0, "TE"): 1.5, (1, "TE"): 0.2, (2, "TM"): 3.0, (1, "TM"): 1.1}
    shifts = [{"site": names[at], "mode": mode, "factor": f} for (at, mode), f in factors.items()]
    view = shifts_view(replace(result, summary=result.summary | {"static_shifts": shifts}))
    assert f"{names[1]} (TE × 0.2), {names[2]} (TM × 3) and {names[0]} (TE × 1.5)" in words_of(view)
    assert named_sites(view) == [names]


def test_each_pseudosection_of_residuals_names_its_sites():
    result = result_of("occam")
    names = [site.name for site in result.observed.sites]
    assert named_sites(residuals_view(result)) == [names] * 6  # Two parts of TE, TM and Ty.


def test_fading_is_offered_only_under_a_section():
    result = result_of("occam")
    builders = {
        "Residuals": lambda: residuals_view(result),
        "Model": lambda: viewer_of(result).picture(300).view,
    }
    tabs = LazyTabs(builders).view
    control, shown = under_cells(text(), tabs), []
    for tabs.active in (0, 1, 0):
        shown.append(control.visible)
    assert shown == [False, True, False]


def test_the_export_menu_calls_models_by_their_titles():
    result = result_of("occam")
    models = result.models | dict.fromkeys(("A_top_least", "doi_low"), result.model)
    menu = run_menu(SimpleNamespace(id=1), replace(result, models=models)).object
    assert '<option value="A_top_least">A: Shallowest top<' in menu
    assert '<option value="doi_low">Inverted from a conductive reference<' in menu


def test_tables_of_layers_take_the_unit_of_the_picture():
    best = {"epsilon": 0.1, "rms": 1, "resistivity_ohm_m": [20, 300], "thickness_m": np.r_[13100]}
    said = words_of(layers.minima({"layers": 2, "minima": [best]}, KILOMETRES)).split()
    assert said[-2:] == ["300", "13.1"]
    assert "(km)" in said


def test_a_volumes_distortion_is_mapped_at_its_sites():
    result = volumes.result_of("occam")
    names = [site.name for site in result.observed.sites]
    matrices = {names[2]: [[0.25, 0], [0, 0.25]], names[0]: [[0, 2], [-2, 0]]}
    found = [{"site": site, "matrix": matrix} for site, matrix in matrices.items()]
    view = distortion_view(replace(result, summary=result.summary | {"distortion": found}))
    assert f"are at {names[2]} (0.25) and {names[0]} (2)." in words_of(view)
    (plot,) = (pane.object for pane in view.select(pn.pane.Bokeh))
    (drawn,) = (
        each.data["value"] for each in plot.select(ColumnDataSource) if "value" in each.data
    )
    np.testing.assert_array_equal(drawn[:3], [2, np.nan, 0.25])
