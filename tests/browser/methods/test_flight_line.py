"""A flight line from its file to its section, and one of its soundings."""

import json
import re

import pytest
from playwright.sync_api import expect

from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.io.survey import read_files
from tests.engine.flights import flight, line_file, over
from tests.servers import Server

pytestmark = pytest.mark.long

GROUND = [Model.layered([10.0 + 2 * at], [100.0, 3.0]) for at in range(8)]
LINES = DataTable.join([over(flight(8, line=n, x_m=x), GROUND) for n, x in [("10", 0), ("20", 90)]])


def test_a_line_file_is_answered_for_stitched_and_sounded(user, tmp_path):
    page, text = user.page, line_file(LINES, "bgr", -4).replace("H_LASER", "<b>H</b>")
    files = [("<i>lines.xyz", text.encode())]
    with Server(tmp_path, "--workers", "1") as server:
        status, refusal = server.upload(files, reading='{"columns": {"altitude": 3}}')
        assert (status, refusal["questions"][0]["coaxial"]) == (400, "scaled")
        assert "must be a JSON object" in server.upload(files, reading="[1]")[1]["error"]

        user.open(server, "data")
        user.upload(files)
        user.sees("<i>lines.xyz is an airborne line file")
        page.get_by_label("Height above ground").select_option("<b>H</b>")
        expect(page.get_by_role("radio", checked=True)).to_have_count(0)
        page.get_by_label("Scaled: multiplied").check()
        uploads = []
        page.on("request", lambda sent: sent.method == "POST" and uploads.append(sent.url))
        page.get_by_role("button", name="Read the files").dblclick()
        survey = user.number_in_address("survey")
        assert len(uploads) == 1
        kept = read_files([("a", server.request(f"api/surveys/{survey}/export")[1])]).data
        assert kept.value == pytest.approx(LINES.value, abs=1e-3)  # The file has three decimals.

        user.pixel("Quadrature (ppm)", 0.05, 100)
        user.field("Line on show").select_option(label="20 (8 soundings)")
        lowest, highest = user.field("Lowest frequency"), user.field("Highest frequency")
        highest.select_option(index=1)
        lowest.select_option(label="3,300 Hz")
        user.sees("The lowest frequency is above the highest")
        highest.select_option(label="any")
        user.type("Use one sounding in", "2")
        page.wait_for_url("**sounding_step**")
        user.press("Continue with this line")
        user.press("Start the inversion")
        run = server.ended(user.number_in_address("id"))
        assert (run["method"], run["state"]) == ("stitched", "finished"), json.dumps(run)
        user.sees("the 4 sites have RMS")
        page.mouse.move(*user.pixel("Depth (m)", 0.05, 0.012))
        expect(page.locator(".bk-tooltip-row-value").last).to_have_text(
            re.compile(r"^1[12]\S* m\b")
        )
        user.tab("Fit")
        user.sees("3,300 Hz coaxial")
        kept = LINES.period_s <= 1.001 / 3300
        expect(page.get_by_role("cell", name=re.compile(" Hz"))).to_have_count(
            len({*LINES.period_s[kept]})
        )
        user.pixel("RMS misfit", 0.05, 1)
        assert server.request(f"api/runs/{run['id']}/report.html")[0] == 200
        user.follow("Invert")
        expect(user.field("Method").locator("option").first).to_contain_text("titched")

        user.open(server, f"figure?run={run['id']}")
        user.type("Down to (m)", "50")
        page.wait_for_url("**/*bottom_km%22%3A0.05%7D")

        user.open(server, f"sounding?survey={survey}&site=20-6")
        user.sees("Best fit, 2 layers")
        expect(page.get_by_label("Thickness of layer 1", exact=True)).to_have_value("20")
        user.pixel("Secondary field (ppm)", 1000, 100)
        assert "Traceback" not in server.log
