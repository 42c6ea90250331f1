"""Burying a drawn body under an inverted survey."""

import pytest

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tests.engine.inversion.surveys import half_space
from tests.servers import Server

pytestmark = pytest.mark.long


def test_a_drawn_body_is_inverted_with_the_run_s_settings(user, tmp_path):
    table = write_table(half_space([0, 2000, 4000, 6000], 100)).encode()
    with Server(tmp_path, "--workers", "1") as server:
        catalogue = Catalogue(server.database)
        survey = catalogue.surveys.add("Flat", [("flat.csv", table)])
        dataset = catalogue.datasets.freeze(survey.id, "Flat", ProfileSettings(), 0.05, 0.02)
        own = {"lateral_smoothing": 2, "cells_between_sites": 2, "layer_growth": 1.4}
        base = server.ended(catalogue.runs.submit(dataset.id, "occam", own).id)
        catalogue.close()

        user.open(server, f"appraise?run={base['id']}&method=recovery")
        user.sees("This is the model to recover")
        user.press("Drawn bodies")
        user.sees("Drag a box in the section")
        user.drag((1.5, 0.5), (4.5, 2))
        user.type("Resistivity (Ωm)", "10")
        user.press("Apply")
        user.sees("This is the model to recover")
        user.press("Bury it and invert")
        run = server.ended(user.number_in_address("id"))
        user.sees("The survey would find this body")
        user.sees("of the drawn anomaly")
        user.sees("That flatters the result")
        assert run["settings"]["lateral_smoothing"] == 2
        user.tab("By depth")
        user.sees("Came back")
        assert "Traceback" not in server.log
