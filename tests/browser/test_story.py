"""From EDI files to a tested feature, as a new user goes."""

import csv
import io
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from tellurix_engine.examples import profile as example
from tests.engine.inversion.surveys import misfit
from tests.servers import Server


@pytest.mark.long
def test_from_field_files_to_a_verdict_that_survives_a_restart(user, outside, tmp_path):
    files = sorted((outside / "data/profiles/paralana").glob("*.edi"))
    with Server(tmp_path, "--workers", "1") as server:
        user.open(server)
        user.upload([(path.name, path.read_bytes()) for path in files])
        user.sees("km, 15 sites")
        user.sees("tensors give a strike")
        user.press("Next")
        expect(user.page.locator("select").first).to_have_value("pb43")
        user.tab("Pseudosections")
        user.pixel("Period (s)", 0, 1, index=3)

        user.press("Continue to the inversion")
        user.sees("real numbers from 15 sites and 18 periods")
        user.press("Start the inversion")
        inversion = user.number_in_address("id")
        user.sees("Reached the target")
        assert server.ended(inversion)["rms"] <= 1.05
        user.tab("Fit")
        user.sees("Lines are the model's response")

        # The conductive basin fill, between two sites.
        user.follow("Test a feature")
        user.drag((10.7, 0.1), (11.6, 0.7))
        user.sees("The region holds")
        user.type("Replace it with", "100")
        user.sees("sets them to 100 Ωm")
        user.press("Do the data need it?")
        test = server.ended(user.number_in_address("id"))
        # A pixel is about 20 m each way.
        assert test["settings"]["region"] == pytest.approx([10_700, 11_600, 100, 700], abs=50)
        summary = test["summary"]
        assert summary["rms"]["trial"] > summary["rms_limit"]
        user.sees(summary["sentence"])
        user.tab("Misfits")
        for rms in summary["rms"].values():
            user.sees(f"{rms:.3f}")

        assert server.stop() == 0
        user.sees("lost its connection")
        server.start()
        user.page.reload()
        user.sees(f"Evidence {summary['evidence']:,.0f}, threshold")
        user.follow("Catalogue")
        user.follow(server.ended(inversion)["name"])
        user.sees("Reached the target")
        user.page.locator("details.menu > summary").click()
        with user.page.expect_download() as download:
            user.page.get_by_role("link", name="Result folder (zip)").click()
        with zipfile.ZipFile(download.value.path()) as archive:
            observed, predicted = (
                np.array(
                    [
                        [float(row[name]) for name in ("real", "imag", "error")]
                        for row in csv.DictReader(io.StringIO(archive.read(name).decode()))
                    ]
                )
                for name in ("observed.csv", "predicted.csv")
            )
        seen, made = (table[:, 0] + 1j * table[:, 1] for table in (observed, predicted))
        rms = misfit(["Zxy"] * len(seen), seen, made, observed[:, 2])
        assert rms == pytest.approx(server.ended(inversion)["rms"], rel=1e-12)  # Rounding alone.
        assert "Traceback" not in server.log


def test_the_example_in_one_click_then_a_polygon_a_comparison_and_a_cancel(user, tmp_path):
    with Server(tmp_path, "--workers", "1") as server:
        user.open(server)
        user.press("Invert the example")
        first = user.number_in_address("id")
        user.sees("Reached the target")

        # Nothing lies under this triangle in the true earth.
        user.follow("Test a feature")
        user.press("Do the data need it?")
        user.sees("There is nothing to run yet")
        user.press("Free-hand")
        user.page.wait_for_function(
            "[...Bokeh.documents[0].all_models].some((m) => /^Lasso/.test(m.type) && m.active)"
        )
        user.drag((0, 10), (3, 10), (1.5, 15), (0, 10.2))
        user.sees("The region holds")
        user.page.wait_for_url("**/*region*")
        user.page.reload()
        user.sees("The region holds")
        user.type("Replace it with", str(example.HOST_OHM_M))
        user.sees("sets them to 300 Ωm")
        user.press("Do the data need it?")
        server.ended(user.number_in_address("id"))
        user.sees("The data do not require this feature")
        assert len(server.ended(user.number_in_address("id"))["settings"]["region"]) > 4

        user.open(server, f"run?id={first}")
        user.follow("Run again with changes")
        user.type("Target RMS", "3")
        user.page.wait_for_url("**/*target_rms*")
        user.press("Start the inversion")
        second = server.ended(user.number_in_address("id"))
        assert (second["parent_id"], second["settings"]["target_rms"]) == (first, 3)
        user.follow("Catalogue")
        for run_id in (first, second["id"]):
            user.page.get_by_label(f"Choose run {run_id}", exact=True).click()
            user.page.wait_for_url(f"**/*compare=*{run_id}")
        user.follow("Compare")
        user.tab("Settings")
        user.sees("Setting that differs")
        user.sees("Target RMS")
        assert "Traceback" not in server.log

    # With no worker, the run cannot end before the button is pressed.
    with Server(tmp_path, "--workers", "0") as server:
        user.open(server, f"invert?parent={first}")
        user.press("Start the inversion")
        user.press("Compute it again")
        user.sees("number 1 in the queue")
        user.press("Cancel")
        user.sees("The run was cancelled")
        assert server.ended(user.number_in_address("id"))["state"] == "cancelled"
