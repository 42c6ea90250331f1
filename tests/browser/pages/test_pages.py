"""Choices, mistakes and awkward names on the pages."""

from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.examples import profile as example
from tellurix_engine.io.tables.long import write_table
from tests.servers import Server

pytestmark = pytest.mark.long

MARKUP = "<img src=x onerror=window.ran=1><b>*$$x$$*</b>"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("pages"), "--workers", "1") as running:
        yield running
        assert "Traceback" not in running.log


def test_each_page_of_an_empty_catalogue_offers_the_next_step(user, tmp_path):
    with Server(tmp_path, "--workers", "0") as empty:
        user.open(empty)
        for page, words in {
            "Data": "Nothing has been uploaded yet",
            "Invert": "There is no dataset yet",
            "Run": "Nothing has been run yet",
            "Appraise": "There is no model yet",
            "Catalogue": "No run matches",
        }.items():
            user.follow(page)
            user.sees(words)
        for address, words in {"run?id=7": "no run 7", "data?survey=x": "not a number"}.items():
            user.open(empty, address)
            user.sees(words)


def test_a_bad_file_is_named_and_the_good_ones_are_kept(user, server):
    files = example.example_files()[:4]
    cut = ("cut.edi", files[3][1][:1500])
    user.open(server, "data")
    user.upload([cut])
    user.sees("None of the files holds data")
    user.upload([*files[:3], cut, ("notes.txt", b"Rain on day two.")])
    user.sees("cut.edi could not be read")
    user.sees("Skipped notes.txt")
    user.sees("3 sites")


def test_strike_masks_and_left_out_sites_reach_the_dataset(user, server):
    survey = server.upload(example.example_files())[1]
    user.open(server, f"data?survey={survey['id']}")
    user.type("Strike", "east")
    user.sees("“Strike” cannot be 'east'")
    user.type("Strike", "80")
    user.sees("from 30.0 km to 15.0 km")  # cos 60°
    user.type("Strike", "20")
    expect(user.page.get_by_text("shortens the line")).to_have_count(0)

    data = example.example_data()
    te = curves(rotate(data.select(data.site == 0), 20)[0])["xy"]
    user.page.mouse.click(
        *user.pixel("Apparent resistivity (Ωm)", te.period_s[-2], te.rho_ohm_m[-2])
    )
    user.sees("1 point masked")
    user.press("Next")
    expect(user.page.locator("select").first).to_have_value("EX02")
    user.page.get_by_role("checkbox").uncheck()
    user.sees("Left out: EX02")
    user.page.wait_for_url("**/*exclude_sites*")
    user.page.reload()
    user.sees("Left out: EX02. 1 point masked")

    user.press("Continue to the inversion")
    with Catalogue(server.database) as catalogue:
        frozen = catalogue.datasets.data(user.number_in_address("dataset"))
    assert (frozen.rotation_deg == 20).all()
    assert "EX02" not in frozen.site_name
    kept = frozen.period_s[(frozen.site_name == "EX01") & frozen.has("Zxy")]
    np.testing.assert_allclose(kept, np.delete(example.PERIODS_S, -2), rtol=1e-6)  # EDI digits.
    user.type("Error floor", "5")
    user.sees("“Error floor” cannot be 5")


def test_names_stay_text_on_every_page(user, server):
    data = example.example_data()
    data = data.select((data.site < 3) & np.isin(data.period_s, example.PERIODS_S[4:8]))
    data = replace(data, sites=tuple(replace(s, name=MARKUP + s.name) for s in data.sites))
    file_name = "<img src=x onerror=window.ran=1>.csv"

    def shown_as_text(words=MARKUP):
        user.sees(words)
        assert user.page.evaluate("window.ran") is None
        expect(user.page.locator("img[src=x]")).to_have_count(0)

    user.open(server)
    user.field("Project").select_option(label="New project…")
    user.type("Name of the new project", MARKUP)
    user.page.wait_for_function(
        "(name) => [...Bokeh.documents[0].all_models].some((m) => m.data?.new_project === name)",
        arg=MARKUP,
    )
    user.upload([(file_name, write_table(data).encode())])
    user.page.mouse.move(*user.pixel("North (km)", 0, 0))
    user.page.locator(".bk-tooltip-content", has_text=MARKUP + "EX02").wait_for()
    user.tab("Files")
    shown_as_text(file_name)
    shown_as_text(MARKUP + "EX01")
    user.type("Dataset name", MARKUP)
    user.press("Continue to the inversion")
    user.type("Name of the run", MARKUP + " run")
    user.press("Start the inversion")
    user.sees("Reached the target")
    shown_as_text(MARKUP + " run")
    user.page.mouse.move(*np.subtract(user.pixel("Depth (km)", 2, 0), [0, 5]))
    user.page.locator(".bk-tooltip-content", has_text=MARKUP + "EX02").wait_for()

    user.tab("Settings, notes and log")
    user.type("Tags", MARKUP)
    user.type("Notes", MARKUP)
    user.press("Save")
    shown_as_text("Saved.")
    user.follow("Catalogue")
    user.field("Search").press_sequentially("onerror")
    user.sees("1 to 1 of 1 run")
    expect(user.page.get_by_role("cell", name=MARKUP)).to_have_count(3)  # Run, dataset, project.
    user.page.get_by_label("Choose run").click()
    user.sees("Tick another run to compare")
    shown_as_text(MARKUP + " run")
    user.follow("Home")
    user.sees("Recent runs")
    shown_as_text(MARKUP + " run")
