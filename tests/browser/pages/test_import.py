"""Bring a model in from Home, see both misfits, and go on to appraise it."""

import pytest

from tests.engine.io.models import model_texts as texts
from tests.servers import Server

pytestmark = pytest.mark.long


def test_a_model_comes_in_and_can_be_questioned(user, tmp_path):
    with Server(tmp_path, "--workers", "1") as server:
        user.open(server)
        user.follow("Import a model")
        user.sees("Drop the model's files")
        user.upload(texts.encoded(texts.occam()))
        user.press("Import the model")
        user.sees("No data came with ITER07.iter")
        user.upload(texts.encoded({"Data.dat": texts.occam_data()}))
        user.type("Name", "<b>Old</b> model")
        user.press("More settings")
        user.type("Error floor", "7%")
        user.press("Import the model")
        run = server.ended(user.number_in_address("id"))
        assert run["settings"]["error_floor"] == 0.07
        user.sees("<b>Old</b> model")
        user.sees("RMS 1.02")
        user.sees(f"RMS {run['rms']:.2f}")
        user.follow("Test a feature")
        assert user.number_in_address("run") == run["id"]
        user.sees("Appraisals of this model")
