"""Finding, starring, comparing, deleting and restoring runs, and the offer of an identical one."""

import io
import json
import re
import zipfile
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_engine.core.method import Member
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import block_survey
from tests.servers import Server

pytestmark = pytest.mark.long

MARKUP = "<img src=x onerror=\"throw 'ran'\">"
FIRST, STRICT, ENSEMBLE, FILLERS = 1, 2, 3, 30
_RANGES = """() => new Set([...Bokeh.index.all_views()]
    .filter((view) => view.model.type === "Figure").map((view) => view.model.x_range.id)).size"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """No worker: whatever is queued stays so."""
    server = Server(tmp_path_factory.mktemp("catalogue"), "--workers", "0")
    with Catalogue(server.database) as catalogue:
        survey = catalogue.surveys.add(MARKUP, [("a.csv", write_table(block_survey()).encode())])
        dataset = catalogue.datasets.freeze(survey.id, MARKUP, ProfileSettings(), 0.05, 0.02)
        data, runs = catalogue.datasets.data(dataset.id), catalogue.runs
        for name, floor, parent in ((f"First {MARKUP}", 0.05, None), ("Strict", 0.025, FIRST)):
            settings = {"max_iterations": 1, "error_floor": floor}
            runs.submit(dataset.id, "occam", settings, name, parent)
            catalogue.queue.finish(catalogue.queue.claim(), execute("occam", data, settings))
        runs.annotate(FIRST, tags=[MARKUP], notes=MARKUP)
        base = runs.result(FIRST)
        models = [Model(base.model.mesh, base.model.resistivity_ohm_m * by) for by in (0.5, 2)]
        members = [Member(at, m, m, {"end": 1.0}, True, 1.0) for at, m in enumerate(models)]
        ensemble = replace(base, method="ensemble", settings={}, members=members)
        runs.add_finished(dataset.id, ensemble, "Members", model_run_id=FIRST)
        for at in range(FILLERS):
            filler = replace(base, summary={**base.summary, "rms": 100.0 + at})
            runs.add_finished(dataset.id, filler, f"Filler {at:02}", author="crew")
        for _ in range(2):
            runs.cancel(runs.submit(dataset.id, "occam", {}, "Swept", sweep_id=9).id)
    with server:
        yield server
    assert "Traceback" not in server.log


def tick(user, run_id):
    user.page.get_by_label(f"Choose run {run_id}", exact=True).click()
    user.page.wait_for_url(f"**/*compare=*{run_id}")


def test_filters_orders_and_pages_last_in_the_address(user, server):
    user.open(server, "catalogue")
    expect(user.page.get_by_role("link", name="Sweep 9")).to_have_attribute("href", "sweep?id=9")
    expect(user.field("Author")).to_have_count(0)
    user.press("More filters")
    user.field("Author").select_option("crew")
    user.sees("1 to 25 of 30 runs")
    user.press("RMS")
    user.page.wait_for_url("**/*order=rms*")
    user.press("Next page")
    user.page.wait_for_url("**/*page=1*")
    user.page.reload()
    user.sees("26 to 30 of 30 runs")
    filler = user.page.get_by_role("row", name="Filler 29")
    expect(filler).to_contain_text("RMS 129.00")
    expect(filler.locator("img")).to_have_js_property("naturalWidth", 480)
    user.type("RMS up to", "much")
    user.sees("“RMS up to” cannot be 'much'")
    user.type("RMS up to", "102,5")
    user.sees("1 to 3 of 3 runs")
    user.type("Queued up to", "2001-01-01")
    user.press("Show all runs")
    user.press(MARKUP)
    user.sees("1 to 1 of 1 run")
    user.press(f"Prefer run {FIRST}")
    expect(user.page.get_by_label(f"Prefer run {FIRST}")).to_have_text("★")
    user.open(server, "catalogue?state=starred")
    user.sees("1 to 1 of 1 run")
    user.sees(f"First {MARKUP}")


def test_every_tab_of_a_comparison(user, server):
    user.open(server, "catalogue?order=oldest")
    for run_id in (FIRST, STRICT, ENSEMBLE):
        tick(user, run_id)
    user.follow("Compare")
    user.sees(re.compile(r"cannot be compared.*B has errors 0\.5"))
    user.sees("the median of 2 members")
    user.pixel("Depth (km)", 0, 0, index=2)
    assert user.page.evaluate(_RANGES) == 1
    user.tab("Differences")
    user.sees("Red is more conductive than A")
    user.tab("Agreement")
    user.type("Count the models below", "-1")
    user.sees("“Count the models below” cannot be '-1'")
    user.tab("Under a site")
    user.pixel("Depth below the ground (km)", 100, 1)
    user.tab("Misfit")
    user.pixel("Period (s)", 0, 1, index=2)
    user.tab("Misfit against roughness")
    user.sees("the one further left")
    user.tab("Settings")
    floors = user.page.get_by_role("row", name="Error floor").get_by_role("cell")
    expect(floors).to_have_text(["Error floor", "5%", "2.5%", "5%"])

    status, packed = server.request(f"api/comparison.zip?runs={FIRST},{ENSEMBLE}")
    summary = json.loads(zipfile.ZipFile(io.BytesIO(packed)).read("summary.json"))
    # The members lie a factor of 2 either side of the first model, which is so their median.
    assert (status, summary["comparable"], summary["agreement"]) == (200, True, pytest.approx(1))
    refusals = [server.request(f"api/comparison.zip?runs={ids}")[0] for ids in ("1", "a", "1,999")]
    assert refusals == [400, 400, 404]


@pytest.mark.parametrize("tab", ["Under a site", "Misfit against roughness"])
def test_a_comparisons_plot_fits_a_laptops_screen(user, server, tab):
    user.open(server, f"compare?runs={ENSEMBLE + 1},{ENSEMBLE + 2}")  # Two with no notice above.
    user.tab(tab)
    user.pixel("RMS misfit" if "Misfit" in tab else "Depth below the ground (km)", 1, 1)
    expect(user.page.locator(".bk-Figure").filter(visible=True)).to_be_in_viewport(ratio=1)


def test_a_deleted_run_says_so_and_comes_back_with_its_family(user, server):
    user.open(server, f"run?id={FIRST}")
    user.press("Delete")
    user.sees("This puts 2 runs in the bin")
    user.press("Move to the bin")
    user.sees(f"Run {FIRST} is in the bin")
    assert server.request(f"api/runs/{STRICT}")[1]["parent_id"] is None
    user.open(server, f"compare?runs={STRICT},{ENSEMBLE}")
    user.follow("Open it in the bin")
    user.sees(f"First {MARKUP}")
    user.open(server, f"run?id={FIRST}")
    user.press("Restore")
    user.tab("Lineage")
    user.sees("Error floor: 5% → 2.5%")


def test_undoing_and_emptying_the_bin(user, server):
    user.open(server, "catalogue?tab=surveys")
    user.press("Delete")
    user.press("Move to the bin")
    user.sees("No survey matches")
    user.press("Undo")
    user.page.get_by_role("link", name=MARKUP).wait_for()
    user.tab("Runs")
    user.press(f"Delete run {ENSEMBLE + FILLERS}")
    user.sees("Moved 1 run to the bin")
    user.press("Undo")
    user.press("list them")
    user.press("Delete the sweep")
    user.sees("Moved 2 runs to the bin")
    user.tab("Bin")
    user.press("Empty the bin")
    user.press("Remove for good")
    user.sees("The bin is empty")
    assert server.request("api/runs?text=swept")[1]["total"] == 0


def test_an_identical_run_is_offered_before_it_is_computed(user, server):
    user.open(server, f"invert?parent={STRICT}")
    user.press("Start the inversion")
    user.sees("This has been computed already")
    expect(user.page.get_by_role("link", name=f"Open run {STRICT}")).to_be_visible()
    assert server.request("api/runs?state=queued")[1]["total"] == 0
    user.press("Compute it again")
    user.sees("number 1 in the queue")
    user.open(server, f"run?id={user.number_in_address('id')}")
    user.press(f"Open run {STRICT} and cancel this one")
    user.page.wait_for_url(f"**/run?id={STRICT}")
    assert server.request("api/runs?state=queued")[1]["total"] == 0
