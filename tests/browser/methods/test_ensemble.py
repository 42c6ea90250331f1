"""An ensemble from its preview to its statistics, extended, cancelled, and with no fit at all."""

import re

import pytest
from playwright.sync_api import expect

from tellurix_webapp.visit import link
from tests.browser.block import serving_block

pytestmark = pytest.mark.long

REGION = [2000, 10_000, 250, 4500]
_ACROSS = """() => [...Bokeh.documents[0].all_models]
    .filter((model) => model.title?.text === "How far the members differ")
    .flatMap(({x_range}) => [x_range.start, x_range.end])"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving_block(tmp_path_factory.mktemp("ensemble")) as running:
        yield running


def ask(user, server, **settings):
    user.open(server, link("appraise", run=1, method="ensemble", settings=settings))


def test_an_ensemble_is_previewed_read_extended_and_cancelled(user, server):
    ask(user, server, region=REGION, count=4, generator="bodies")
    user.sees(re.compile(r"Proposed levels: 20 Ωm\D*100 Ωm"))
    user.press("Make the ensemble")
    first = server.ended(user.number_in_address("id"))
    user.sees("not probabilities")
    user.pixel("Depth (km)", 6, 2)
    left, right = user.page.evaluate(_ACROSS)
    assert 0 < left < REGION[0] / 1e3 < REGION[1] / 1e3 < right < 12  # The line is 0 to 12 km.
    user.tab("Members")
    user.press("Next")
    user.sees("Member 2 is accepted")
    user.sees(f"{first['summary']['members'][1]['stages']['trial']:.3f}")

    user.tab("Maps")
    user.type("Percentile", "101")
    user.sees("Give one from 0 to 100")
    user.page.mouse.click(*user.pixel("Depth (km)", 9.2, 2))
    user.page.wait_for_function(
        "[...Bokeh.documents[0].all_models].some((m) => m.text === 'Depth profile at 9.25 km')"
    )
    user.tab("Size of a body")
    user.sees("Found in 4 of 4")
    user.type("Resistivity", "0.01")
    user.sees("Found in 0 of 4")
    user.tab("Most dissimilar")
    user.sees("farthest from the median")

    user.tab("Maps")
    user.type("Members in all", "2000")
    user.press("Extend")
    user.sees(re.compile(r"\d+ of 2,000 members finished"))
    user.press("Cancel")
    user.sees("The run was cancelled")
    expect(user.field("Members in all")).to_have_value("2000")
    user.tab("Members")
    user.sees(f"{first['summary']['members'][0]['stages']['trial']:.3f}")
    assert server.ended(user.number_in_address("id"))["parent_id"] == first["id"]


def test_the_default_ensemble_is_calibrated_and_has_a_probability_map(user, server):
    ask(user, server, count=3)
    user.sees("is refitted with its own noise")
    expect(user.page.get_by_text("Preview, before projection")).to_be_hidden()
    user.press("Make the ensemble")
    assert server.ended(user.number_in_address("id"))["summary"]["generator"] == "calibrated"
    user.sees("the 5–95% band holds the truth")
    user.sees("Of 3 other models, 3 fit the data")
    user.tab("Counting map")
    user.type("Count members below", "10")
    user.pixel("Depth (km)", 6, 2, index=1)


def test_an_ensemble_of_rejected_members_shows_them_and_no_statistics(user, server):
    bold = {"amplitude": 2, "corrections": 0, "halvings": 0}
    ask(user, server, generator="fields", count=2, **bold)
    user.sees(re.compile("2 decades.*whole model"))
    user.press("Make the ensemble")
    user.sees("Member 1 is rejected")
    user.sees("no maps or statistics")
    expect(user.page.locator(".bk-tab", has_text="Maps")).to_have_count(0)
