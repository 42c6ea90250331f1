"""The tutorial's walk through the pages, which also takes the manual's pictures.

To remake them: TELLURIX_PICTURES=docs/images pytest tests/browser/test_tutorial.py
"""

import io
import os
from pathlib import Path

import pytest
from PIL import Image

from tellurix_engine.appraisal.methods.overview.words.short import headline
from tellurix_engine.examples.profile import example_files
from tellurix_engine.io.tables.long import write_table
from tests.engine.soundings import THIN_CONDUCTOR, mt
from tests.servers import Server

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    nameless = os.environ | {"LOGNAME": "demo"}  # Pages show who made a run.
    with Server(tmp_path_factory.mktemp("tutorial"), "--workers", "1", env=nameless) as started:
        yield started


def picture(user, name, axis="Depth (km)"):
    """Wait until the plot with this axis is drawn, and save the window in 256 colours."""
    user.pixel(axis, 1, 1)
    if folder := os.environ.get("TELLURIX_PICTURES"):
        user.page.mouse.move(0, 0)
        user.page.wait_for_timeout(3000)  # For the other plots, and for tips to fade.
        shot = Image.open(io.BytesIO(user.page.screenshot())).convert("RGB")
        few = shot.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
        few.save(Path(folder, f"{name}.png"), optimize=True)


def test_one_sounding_opens_on_its_layers(user, server):
    table = write_table(mt(*THIN_CONDUCTOR, name="S1")).encode()
    user.open(server, f"sounding?survey={server.upload([('synthetic.csv', table)])[1]['id']}")
    user.sees("Best fit, 3 layers")
    user.sees("the data fix only its conductance")
    user.page.wait_for_function(
        "[...Bokeh.documents[0].all_models].some((m) => m.label?.value === 'Smooth' && m.visible)"
    )
    picture(user, "sounding")


def test_from_the_example_files_to_a_verdict(user, server):
    user.open(server)
    user.upload(example_files())
    user.sees("16 sites")
    picture(user, "data", "Phase (°)")

    user.press("Continue to the inversion")
    user.press("Start the inversion")
    inversion = user.number_in_address("id")
    server.ended(inversion)
    user.sees("Reached the target")
    user.sees("Report")
    user.sees("Export")
    picture(user, "run")

    user.follow("Test a feature")
    user.page.mouse.click(*user.pixel("Depth (km)", 21.5, 7.5))
    user.sees("The region holds")
    picture(user, "appraise")
    user.press("Do the data need it?")
    test = server.ended(user.number_in_address("id"))
    assert test["summary"]["verdict"] == "required"
    user.sees(test["summary"]["sentence"])
    user.sees("Ask another question")
    picture(user, "verdict")

    if os.environ.get("TELLURIX_PICTURES"):  # It takes minutes, and the commands' test runs it too.
        picture_the_summary(user, server, inversion, test["id"] + 1)


def picture_the_summary(user, server, inversion, number):
    user.open(server, f"run?id={inversion}")
    user.press("Summarise this model")
    user.page.wait_for_url(f"**/run?id={number}")
    summary = server.ended(number)["summary"]
    user.sees(headline(summary))
    picture(user, "summary")
    assert [body["kind"] for body in summary["bodies"][:2]] == ["conductor", "conductor"]
