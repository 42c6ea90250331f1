"""What is typed on the Data page is used as it was meant, or stops the page from going on."""

import re

import numpy as np
import pytest

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.diagnostics.curves import Curve
from tellurix_engine.data.planned import planned_table
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.long import write_table
from tellurix_webapp.forms.numbers import refuse_thousands
from tellurix_webapp.navigation import related
from tellurix_webapp.pages.invert import page as invert
from tellurix_webapp.pages.plan.surveys import planned_dataset
from tellurix_webapp.plots.data.sheet import SheetAxes
from tellurix_webapp.visit import MAX_ADDRESS
from tellurix_webapp.widgets.notices import Notice, Notices
from tests.engine.data.synthetic import line
from tests.webapp.pages.data_page import DataPage, visit_to

PERIODS_S = np.array([0.0123649, 1.0, 10.0, 1364.9])


@pytest.fixture
def catalogue(tmp_path):
    with Catalogue(f"sqlite:///{tmp_path}/c.sqlite") as opened:
        table = write_table(line([None] * 3, periods_s=PERIODS_S))
        opened.surveys.add("Line", [("line.csv", table.encode())])
        yield opened


@pytest.fixture
def page(catalogue):
    return DataPage(catalogue, "data?survey=1")


@pytest.mark.long
def test_east_tennant_s_masks_and_floors_come_back_with_the_automatic_strike(catalogue, outside):
    files = sorted((outside / "data/profiles/east_tennant").glob("*.edi"))
    survey = catalogue.surveys.add("Tennant", [(file.name, file.read_bytes()) for file in files])
    page = DataPage(catalogue, f"data?survey={survey.id}")
    page.band("1", "10", "TE")
    page.type("Zxy (TE)", "0.2")
    before = page.frozen()
    for strike in ("75", "85", ""):
        page.type("Strike (°)", strike)
    assert page.frozen() == before
    page.type("Strike (°)", f"{before.strike_deg + 90:g}")
    assert [band[0] for band in page.bands()] == ["TM"]
    assert (page["Zxy (TE)"].value, page["Zyx (TM)"].value) == ("", "0.2")


def test_a_small_turn_never_swaps_a_mask_that_was_just_made(page):
    page.type("Strike (°)", "74")  # 44° from the automatic strike.
    page.band("1", "10", "TE")
    page.type("Strike (°)", "76")
    assert [band[0] for band in page.bands()] == ["TE"]


def test_a_field_is_used_once_another_has_removed_the_cause_of_its_refusal(page):
    page.type("Longest period (s)", "5")
    page.type("Shortest period (s)", "8")
    assert page.frozen() is None
    page.type("Longest period (s)", "50")
    settings = page.frozen().settings
    assert (settings["min_period_s"], settings["max_period_s"]) == (8, 50)


def test_a_refusal_stays_with_its_site_until_it_is_undone(page):
    page.type("TE resistivity ×", "-2")
    page.state.choose("S1")
    assert page["TE resistivity ×"].value == ""
    assert page.frozen() is None
    assert "At S0" in page.problem
    page.state.choose("S0")
    assert page["TE resistivity ×"].value == "-2"
    page.state.step(back=True)
    assert page.frozen().settings["static_shift"] == {}


def test_a_refused_position_and_a_band_that_was_only_typed_stop_the_page(page):
    page.type("Positions", "S0, 95, 139")
    page.type("Error floor", "0.1")
    assert page.frozen() is None
    assert "Line 1, site S0" in page.problem
    page.type("Positions", "")
    page.type("From (s)", "5")
    assert page.frozen() is None
    assert "not masked yet" in page.problem


def test_periods_typed_as_they_are_shown_are_in_the_range_and_in_the_band(page, catalogue):
    ends = [page[f"{end} period (s)"] for end in ("Shortest", "Longest")]
    assert [field.placeholder for field in ends] == ["0.0124", "1360"]
    for field in ends:
        field.value = field.placeholder
    page.band("1000", "1360", "TE", "At every site")
    data = catalogue.datasets.data(page.frozen().id)
    np.testing.assert_allclose(np.unique(data.period_s[data.has("Zyx")]), PERIODS_S)
    np.testing.assert_allclose(np.unique(data.period_s[data.has("Zxy")]), PERIODS_S[:-1])


@pytest.mark.parametrize(
    "typed", ["1,000", "12,500.5", "1,000,000", "10, 1,500", "0 to 1,200 in 3"]
)
def test_a_comma_that_may_separate_thousands_is_refused(typed):
    with pytest.raises(InputError, match="thousands"):
        refuse_thousands(typed)


def test_every_mask_is_listed_and_each_comes_off_alone(page):
    page.click((1.0, "xy"))
    page.click((10.0, "xy"))
    page.band("1", "10", "TM", "At every site")
    page.click((1.0, "yx"))
    page.leave_out("S2")
    page.type("Longest period (s)", "50")
    page.type("Largest skew (°)", "3")
    page.state.change(mask_proposed=["outliers"])
    page.remove("10 s from 2 points of TE")
    assert page.hollow() >= {(1.0, "xy"), (10.0, "yx")}
    assert not page.hollow() & {(10.0, "xy"), (1.0, "yx")}
    settings = {
        "S0: 1 point of TM, spared from the other masks": "unmasked",
        "S0: 1 point of TE": "masked",
        "TM from 1 to 10 s at every site": "masked_bands",
        "S2: The whole site": "exclude_sites",
        "Periods above 50 s": "max_period_s",
        "Impedances with a skew above 3°": "max_skew_deg",
        "Outliers, as proposed": "mask_proposed",
    }
    for words, name in settings.items():
        before = page.state.choices
        page.remove(words)
        assert before.pop(name)
        assert page.state.choices == before
    assert page.masks() == page.state.choices == {}


def test_a_dismissed_notice_stays_away_and_a_new_one_is_shown(catalogue):
    old, new = Notice("<b>Old</b>", is_warning=True), Notice("New")
    notices = Notices(visit := visit_to(catalogue, "data?survey=1"), [old])
    assert "&lt;b&gt;Old" in notices.view.content
    notices.view._handle_msg({"act": "dismiss", "value": ""})
    assert notices.view.content == ""
    again = Notices(visit_to(catalogue, visit.address.shown), [old, new])
    assert re.findall("Old|New|1 note", again.view.content) == ["1 note", "New"]
    again.recall._handle_msg({"act": "recall", "value": ""})
    assert "1 warning and 1 note" in again.view.content


def test_the_sheet_puts_each_site_on_the_same_decades():
    periods_s, rho_ohm_m = np.array([1.0, 100.0]), np.array([10.0, 1000.0])
    axes = SheetAxes.holding(periods_s, rho_ohm_m)
    curve = Curve(np.arange(2), periods_s, rho_ohm_m, *np.full((3, 2), 45.0))
    x, y = ({label: at for at, label in own} for own in (axes.period_ticks(), axes.value_ticks()))
    for site, (period, rho) in enumerate([("1", "10"), ("100", "1000")]):
        ((_, path),) = axes.dots({"xy": curve}, site)
        assert path == f"M{x[period]} {y[rho]}h0M{x[period]} {y['45°']}h0"


def test_a_decimal_comma_is_read(page):
    page.band("0,125", "2,5", "TE")
    assert page.bands() == [("TE", "0.125", "2.5", "S0")]


def test_invert_does_not_offer_a_plan_s_stand_in_values(page, catalogue):
    measured = page.frozen()
    table = planned_table(np.array([0, 1e3]), np.array([1.0, 10]), 100)
    plan = planned_dataset(catalogue, table, FitSettings())
    invert.page(visit := visit_to(catalogue, "invert"))
    assert related(visit, "invert")["data"] == f"data?dataset={measured.id}"
    with pytest.raises(InputError, match="not measured"):
        invert.page(visit_to(catalogue, f"invert?dataset={plan.id}"))
    run = catalogue.runs.submit(plan.id, "design", {"region": [0, 1e3, 0, 1e3], "planned": True})
    assert "invert" not in related(visit_to(catalogue, f"run?id={run.id}"), "run")


def test_settings_too_long_for_an_address_come_back_from_it(catalogue):
    settings = {"topography": [[y, 100.5] for y in range(2000)]}
    (visit := visit_to(catalogue, "invert")).remember("invert", dataset=1, settings=settings)
    assert len(visit.address.shown) <= MAX_ADDRESS
    assert visit_to(catalogue, visit.address.shown).mapping("settings") == settings
