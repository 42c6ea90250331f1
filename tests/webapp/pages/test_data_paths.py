"""Any path to the same visible state of the Data page freezes the same dataset."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.floors import FloorSettings, floored
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.io.tables.long import write_table
from tests.engine.data.synthetic import distortion, line
from tests.webapp.pages.data_page import DataPage

PERIODS_S = np.array([0.1, 1.0, 10.0, 100.0, 1000.0])
SITES = ("S0", "S1", "S2")
STRIKE, DECLINATION = "Strike (°)", "Declination (°)"
# The automatic strike is 30°, so TE and TM change places near 75° and −15°.
STRIKES = ("", "0", "37", "74", "75", "76", "85", "120", "165", "-20", "210")
FIELDS = {
    DECLINATION: ("", "8", "-50"),
    "Longest period (s)": ("", "100"),
    "Error floor": ("", "0.1"),
    "Zxy (TE)": ("", "0.2"),
    "Zyx (TM)": ("", "0.3"),
    "φ, TE (°)": ("", "5"),
    "φ, TM (°)": ("", "7"),
    "Tx": ("", "0.1"),
    "Ty": ("", "0.15"),
}
PREPARATION = {
    "Prepare the data automatically": (True, False),
    "polarity": (True, False),
    "strike": (True, False),
    "outliers": (True, False),
    "Remove twist and shear": ("", True, False),
    "Largest skew (°)": ("", "3"),
}
SITE_FIELDS = {
    "TE resistivity ×": ("", "2"),
    "TM resistivity ×": ("", "0.5"),
    "At this site (°)": ("", "90"),
}
WHAT = {"TE": "TE", "TM": "TM", "tipper": "tipper", "All data": "*"}


def entries(fields):
    return st.sampled_from([(label, words) for label, some in fields.items() for words in some])


def screen(page):
    """Return all that the page shows of its choices, stepping through the sites to see it."""
    shown, at = (
        {label: page[label].value for label in (STRIKE, *FIELDS, *PREPARATION)},
        page.state.site,
    )
    sites = {}
    for site in SITES:
        page.state.choose(site)
        sites[site] = {label: page[label].value for label in SITE_FIELDS}, page.hollow()
    page.state.choose(at)
    return shown, sorted(page.bands()), sites, page.state.settings.exclude_sites


def copy_screen(page, shown, bands, sites, left_out):
    """Bring a fresh page to a screen by the shortest path: the axes first, then each choice."""
    for label in (*PREPARATION, STRIKE):
        page.type(label, shown[label])
    page.type(DECLINATION, shown[DECLINATION])
    for site, (fields, _) in sites.items():
        page.state.choose(site)
        page.type("At this site (°)", fields["At this site (°)"])
    page.leave_out(*left_out)
    page.type("Longest period (s)", shown["Longest period (s)"])
    for label, words in shown.items():
        page.type(label, words)
    for what, low, high, site in reversed(bands):
        page.state.choose(site if site in SITES else SITES[0])
        page.band(low, high, WHAT[what], "At this site" if site in SITES else "At every site")
    for site, (fields, hollow) in sites.items():
        page.state.choose(site)
        for label, words in fields.items():
            page.type(label, words)
        for mark in page.hollow() ^ hollow:
            page.click(mark)


def fitted(catalogue, dataset, strike_deg=None):
    """Return the values and floored errors that a run would get, by site, period and component."""
    table = floored(catalogue.datasets.data(dataset.id), FloorSettings.parse(dataset.floors))
    table = table if strike_deg is None else rotate(table, strike_deg)[0]
    keys = zip(table.site_name, table.period_s, table.component, strict=True)
    return dict(zip(keys, zip(table.value, table.error, strict=True), strict=True))


class Paths(RuleBasedStateMachine):
    def __init__(self, catalogue, address):
        super().__init__()
        self.catalogue, self.address = catalogue, address
        self.page = DataPage(catalogue, address)

    @initialize(what=st.sampled_from(["TE", "TM"]), floor=st.sampled_from(["Zxy (TE)", "Tx"]))
    def begin_with_choices_that_have_a_direction(self, what, floor):
        self.page.band("1", "10", what)
        self.page.type(floor, "0.2")

    @rule(words=st.sampled_from(STRIKES))
    def type_a_strike(self, words):
        self.page.type(STRIKE, words)

    @rule(entry=entries(FIELDS))
    def type_in_a_field(self, entry):
        self.page.type(*entry)

    @rule(some=st.lists(entries(PREPARATION), min_size=1, max_size=3))
    def change_the_preparation(self, some):
        for entry in some:
            self.page.type(*entry)

    @rule(site=st.sampled_from(SITES), entry=entries(SITE_FIELDS))
    def type_for_a_site(self, site, entry):
        self.page.state.choose(site)
        self.page.type(*entry)

    @rule(
        site=st.sampled_from(SITES),
        ends=st.sampled_from([("1", "10"), ("10", "100"), ("100", "1")]),
        what=st.sampled_from(list(WHAT.values())),
        where=st.sampled_from(["At this site", "At every site"]),
    )
    def mask_a_band(self, site, ends, what, where):
        self.page.state.choose(site)
        self.page.band(*ends, what, where)

    @rule(
        site=st.sampled_from(SITES),
        period_s=st.sampled_from([1.0, 10.0, 100.0]),
        curve=st.sampled_from(["xy", "yx", "Tx", "Ty"]),
    )
    def click_a_point(self, site, period_s, curve):
        self.page.state.choose(site)
        self.page.click((period_s, curve))

    @rule(sites=st.sampled_from([(), ("S1",), ("S2",)]))
    def leave_out(self, sites):
        self.page.leave_out(*sites)

    @rule(back=st.booleans())
    def undo_or_redo(self, back):
        self.page.state.step(back)

    @precondition(lambda self: self.page.state.can_undo)
    @rule()
    def reload(self):
        before, self.page = screen(self.page), self.page.reloaded()
        assert screen(self.page) == before

    @rule(label=st.sampled_from([STRIKE, *FIELDS]), then=entries(FIELDS))
    def type_what_is_refused(self, label, then):
        before = self.page[label].value
        self.page.type(label, "1,000")
        if then[0] != label:
            self.page.type(*then)
        assert self.page[label].value == "1,000"
        assert self.page.frozen() is None
        self.page.type(label, before)

    @rule(detour=st.lists(st.sampled_from(STRIKES), min_size=2, max_size=4), reload=st.booleans())
    def turn_and_come_back(self, detour, reload):
        before, dataset = screen(self.page), self.page.frozen()
        for words in detour:
            self.page.type(STRIKE, words)
        if reload:
            self.page = self.page.reloaded()
        self.page.type(STRIKE, before[0][STRIKE])
        assert screen(self.page) == before
        assert self.page.frozen().id == dataset.id

    @precondition(
        lambda self: self.page[STRIKE].value and abs(float(self.page[STRIKE].value)) < 270
    )
    @rule()
    def take_the_other_strike(self):
        """A quarter turn renames the data, and changes neither a value nor its floor."""
        before = self.page.frozen()
        self.page.type(STRIKE, f"{before.strike_deg + 90:g}")
        was = fitted(self.catalogue, before)
        now = fitted(self.catalogue, self.page.frozen(), before.strike_deg)
        assert now.keys() == was.keys()
        # Only rounding differs: the two rotations use different sines and cosines.
        np.testing.assert_allclose([now[key] for key in was], [*was.values()], atol=1e-12)

    def teardown(self):
        shown, fresh = screen(self.page), DataPage(self.catalogue, self.address)
        copy_screen(fresh, *shown)
        assert screen(fresh) == shown
        ours, theirs = (page.frozen() for page in (self.page, fresh))
        assert fitted(self.catalogue, ours) == fitted(self.catalogue, theirs)
        left, right = (self.catalogue.datasets.data(each.id).record for each in (ours, theirs))
        assert left == right  # It tells a run's preparation what to do.


def faulty_line():
    """S1 is distorted, S2 has Ex reversed, and S0 is 3-D at 100 s."""
    table = line([None, distortion(10, 5), None], periods_s=PERIODS_S)
    value = table.value.copy()
    value[(table.site_name == "S2") & table.has("Zxx", "Zxy")] *= -1
    value[(table.site_name == "S0") & table.has("Zxx") & (table.period_s == 100)] *= 2j
    return replace(table, value=value)


@pytest.mark.long
def test_any_path_to_the_same_screen_freezes_the_same_dataset(tmp_path):
    table = faulty_line()
    with Catalogue(f"sqlite:///{tmp_path}/c.sqlite") as catalogue:
        survey = catalogue.surveys.add("Line", [("line.csv", write_table(table).encode())])
        effort = settings(
            max_examples=8,
            stateful_step_count=20,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        paths = seed(1)(lambda: Paths(catalogue, f"data?survey={survey.id}"))
        run_state_machine_as_test(paths, settings=effort)
