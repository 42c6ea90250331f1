"""With the automatic preparation, a run still gets what its form shows."""

from dataclasses import replace

import numpy as np
import panel as pn
import pytest
from panel.widgets import TooltipIcon

from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.data.processing.profile_settings import ProfileSettings
from tellurix_engine.inversion.methods.occam import OccamSettings
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute, prepare
from tellurix_webapp.dataset_choices import Choices
from tellurix_webapp.forms.settings_form import SettingsForm
from tellurix_webapp.pages.appraise import page as appraise
from tellurix_webapp.pages.invert.form import InvertForm
from tellurix_webapp.pages.run.details import changes_from
from tellurix_webapp.pages.sounding.form import SoundingForm
from tellurix_webapp.widgets.clickable import Clickable
from tests.engine.data.synthetic import line
from tests.webapp.pages.data_page import DataPage, visit_to

WITH_TIPPER = ["TE", "TM", "tipper"]


@pytest.fixture
def catalogue(tmp_path):
    table = line([None] * 3, periods_s=np.geomspace(0.1, 100, 8))
    sites = tuple(replace(site, name=str(101 + n)) for n, site in enumerate(table.sites))
    with Catalogue(f"sqlite:///{tmp_path}/c.sqlite") as opened:
        opened.surveys.add("Line", [("a.csv", write_table(replace(table, sites=sites)).encode())])
        yield opened


def frozen(catalogue, **choices):
    return Choices.parse(choices).freeze(catalogue, catalogue.surveys.get(1))


class Form:
    """A page's form with every part unfolded, worked through its widgets."""

    def __init__(self, visit, view):
        self.visit, self.view = visit, view
        while folded := [each for each in view.select(pn.widgets.Toggle) if not each.value]:
            folded[0].value = True

    def __getitem__(self, label):
        widgets = [w for w in self.view.select(pn.widgets.Widget) if type(w) is not TooltipIcon]
        return next(w for w in widgets if label in (w.label.partition(" (")[0], *w.tags))

    def press(self, label):
        """Return the runs that a button queues."""
        self[label].clicks += 1
        where, _, number = self.visit.address.go_to.partition("?id=")
        assert number, [pane.object for pane in self.view.select(pn.pane.HTML)]
        catalogue = self.visit.catalogue
        if where == "run":
            return [catalogue.runs.get(int(number))]
        return Sweeps(catalogue.database).get(int(number)).runs


def invert_page(catalogue, dataset, parent=None, query=""):
    visit = visit_to(catalogue, f"invert?{query}")
    return Form(visit, InvertForm(visit, dataset, (), parent).view)


def modes_fitted(catalogue, run):
    return prepare(
        run.method, catalogue.datasets.data(run.dataset_id), run.settings
    ).resolved.data.modes


@pytest.mark.parametrize("names", [["101"], ["101", "007", "1e3"], ["true"], ["A, east", "[b]"]])
def test_names_of_sites_come_back_from_a_form(names):
    form = SettingsForm(OccamSettings, {"sites": names}, lambda: None)
    assert OccamSettings.parse(form.values()).data.sites == names


def test_an_appraisal_has_its_run_s_data_where_sites_have_numbers_for_names(catalogue):
    dataset = frozen(catalogue, static_shift={"102": [2, 1]})
    data = catalogue.datasets.data(dataset.id)
    result = execute("occam", data, {"max_iterations": 0, "solve_shifts": True})
    run = catalogue.runs.add_finished(dataset.id, result, "Base")
    lenient = '{"attainable_rms": 100}'  # The half-space is far from fitting.
    visit = visit_to(catalogue, f"appraise?run={run.id}&method=resolution&settings={lenient}")
    (asked,) = Form(visit, appraise.page(visit)).press("Map the resolution")
    job = prepare("resolution", data, asked.settings, result.model)
    assert job.settings.data.unshifted_sites == ["102"]
    np.testing.assert_array_equal(job.setup.observed.value, result.observed.value)
    np.testing.assert_array_equal(job.setup.observed.error, result.observed.error)


@pytest.mark.parametrize("ticks", [WITH_TIPPER, ["TE", "TM"], ["TM"]])
def test_reruns_fit_the_ticks_and_list_only_what_was_changed(catalogue, ticks):
    dataset = frozen(catalogue)
    page = invert_page(catalogue, dataset)
    assert page["Data to fit"].value == WITH_TIPPER
    page["Data to fit"].value = ticks
    (parent,) = page.press("Start the inversion")

    page = invert_page(catalogue, dataset, parent, "method=nlcg")
    (child,) = page.press("Start the inversion")
    assert modes_fitted(catalogue, child) == modes_fitted(catalogue, parent) == ticks
    assert not [change for change in changes_from(child, parent) if "Data to fit" in change]

    page = invert_page(catalogue, dataset, parent, "swept=max_iterations&values=1, 2")
    for run in page.press("Start the sweep"):
        assert modes_fitted(catalogue, run) == ticks
        assert [change.partition(":")[0] for change in changes_from(run, parent)] == [
            "Most iterations"
        ]


def test_every_method_gets_the_ticks_and_each_typed_setting_that_it_has(catalogue):
    page = invert_page(catalogue, frozen(catalogue))
    page["Reference resistivity"].value = "30"
    runs = page.press("Run every method and compare")
    assert [modes_fitted(catalogue, run) for run in runs] == [WITH_TIPPER] * 5
    assert [run.settings.get("reference_resistivity") for run in runs] == [30, 30, 30, 30, None]


def test_a_sweep_offers_a_few_settings_and_has_values_for_each(catalogue):
    dataset = frozen(catalogue)
    page = invert_page(catalogue, dataset)
    assert len(page["Setting"].options) < 9
    page["Setting"].value = page["Setting"].options["Error floor"]
    runs = page.press("Start the sweep")
    assert [run.settings["error_floor"] for run in runs] == [0.025, 0.05, 0.1]
    assert runs[0].name.endswith("Error floor = 0.025")


def test_the_data_are_shown_until_the_start_has_something_on_it(catalogue):
    page = invert_page(catalogue, frozen(catalogue))
    (tabs,) = page.view.select(pn.Tabs)
    said = " ".join(pane.object for pane in page.view.select(pn.pane.HTML))
    # Three sites and eight periods, each with two impedances and a tipper, all complex.
    assert "144 real numbers from 3 sites and 8 periods" in said
    assert (tabs.active, len(tabs[0].select(pn.pane.Bokeh))) == (0, 6)
    page["Painted start"].value = "[[[-1e4, 1e4, 0, 2000], 3]]"
    assert (tabs.active, len(tabs[1].select(pn.pane.Bokeh))) == (1, 1)


def test_layers_under_each_site_are_not_offered_the_tipper(catalogue):
    page = invert_page(catalogue, frozen(catalogue), query="method=stitched")
    assert page["Data to fit"].value == ["TE", "TM"]


def test_a_dataset_that_is_not_prepared_says_so_in_the_form_and_the_run(catalogue):
    page = invert_page(catalogue, frozen(catalogue, prepare="none"))
    assert page["Preparation"].disabled
    (run,) = page.press("Start the inversion")
    assert run.settings["prepare"] == "none"
    field = invert_page(catalogue, frozen(catalogue), run)["Preparation"]
    assert (field.value, field.disabled) == ("auto", False)


def test_the_sounding_form_keeps_how_an_earlier_run_took_its_data():
    earlier = {"prepare": "none", "residuals": "linear", "skip_steps": ["outliers"]}
    assert earlier.items() <= SoundingForm(earlier, {}, print, print).changes().items()


def test_a_step_that_was_chosen_by_hand_is_not_called_off(catalogue):
    page = DataPage(catalogue, "data?survey=1")
    page.type("distortion", False)
    page.type("Remove twist and shear", True)
    page.preparation.show()
    assert page.state.settings == ProfileSettings(decompose=True, skip_steps=["distortion"])
    (row,) = (
        each
        for each in page.preparation.view.select(pn.Row)
        if any(part is page["distortion"] for part in each)
    )
    assert any("Your own choice" in pane.object for pane in row.select(pn.pane.HTML))


def test_another_region_does_not_keep_the_kind_of_the_first(catalogue):
    dataset = frozen(catalogue)
    result = execute("occam", catalogue.datasets.data(dataset.id), {"max_iterations": 0})
    run = catalogue.runs.add_finished(dataset.id, result, "Start")
    settings = '{"region":[0,2000,500,3000],"kind":"conductor"}'
    visit = visit_to(catalogue, f"appraise?run={run.id}&settings={settings}")
    form = Form(visit, appraise.page(visit))
    assert form["Kind of body"].value == "conductor"
    form["Bottom"].value *= 2
    assert form["Kind of body"].value == ""
    form["Kind of body"].value = "resistor"  # What the user chooses stays.
    form["Bottom"].value *= 2
    assert form["Kind of body"].value == "resistor"


def test_one_site_is_not_offered_a_stitched_section(catalogue):
    whole, lone = frozen(catalogue), frozen(catalogue, exclude_sites=["102", "103"])
    assert "stitched" in invert_page(catalogue, whole)["Method"].values
    assert "stitched" not in invert_page(catalogue, lone)["Method"].values


def test_a_warning_that_was_dismissed_on_data_does_not_return_on_invert(catalogue):
    def warned(view):
        return [part for part in view.select(Clickable) if "1 warning" in part.content]

    page = DataPage(catalogue, "data?survey=1")
    page.state.change(strike_deg=70)  # Far from across the line, which projection then shortens.
    (notices,) = warned(page.view)
    dataset = page.frozen()
    assert warned(invert_page(catalogue, dataset).view)
    notices._handle_msg({"act": "dismiss", "value": ""})
    page.press("Continue to the inversion")
    query = page.visit.address.go_to.partition("?")[2]
    assert not warned(invert_page(catalogue, dataset, query=query).view)
