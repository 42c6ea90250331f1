"""Boreholes on a section, and a figure for a journal."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.block import serving_block

pytestmark = pytest.mark.long

LOGS = b"borehole,distance_km,top_m,bottom_m,unit\nBH1,6,0,900,<i>Clay</i>\n"
_LOGS_DRAWN = """() => [...(window.Bokeh?.documents[0]?.all_models ?? [])].some((model) =>
    model.name === "logs" && model.data_source.data.bottom[0] === 0.9)"""


def test_logs_are_added_seen_and_printed(user, tmp_path):
    page = user.page
    with serving_block(tmp_path) as server:
        user.open(server, "run?id=1")
        user.follow("Boreholes and horizons")
        user.sees("What a table holds")
        user.upload([("bad.csv", LOGS.replace(b"900", b"deep"))])
        user.sees("bad.csv: Line 2: bottom_m is 'deep'")
        user.upload([("logs.csv", LOGS)])
        user.sees("for this dataset alone")
        user.sees("The section carries 1 borehole.")
        user.follow("Back to the run")
        page.wait_for_url("**/run?id=1")
        user.sees("<i>Clay</i>")
        user.open(server, "appraise?run=1")
        page.wait_for_function(_LOGS_DRAWN)

        user.open(server, "run?id=1")
        page.locator("summary", has_text="Export").click()
        page.get_by_role("link", name="A figure for a journal").click()
        user.sees("190 × ")
        user.type("Down to", "-1")
        user.sees("must be less than “Down to”")
        user.type("Down to", "3")
        user.field("Width in columns").select_option("single")
        user.sees(re.compile(r"\b90 × "))
        pdf = page.get_by_role("link", name="PDF", exact=True)
        expect(pdf).to_have_attribute(
            "href", "api/runs/1/figure?name=model&to=pdf&columns=single&bottom_km=3.0"
        )
        with page.expect_download() as download:
            pdf.click()
        assert download.value.path().read_bytes().startswith(b"%PDF")
        assert b">BH1<" in server.request("api/runs/1/figure?name=model&to=svg&editable_text=1")[1]
        listed = server.request("api/runs/1/figures")[1]["figures"]
        assert listed == ["model", "fit", "pseudosections", "curves"]
        assert server.request("api/runs/1/figure?depth=3")[0] == 400
