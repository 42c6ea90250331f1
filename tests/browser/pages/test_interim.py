"""The Run page shows a run's answers so far, and keeps them after a cancel."""

from dataclasses import replace

import pytest

from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.external_results import add_result
from tellurix_engine.runs.request import execute
from tests.servers import Server
from tests.volumes import BLOCK, block, result_of, survey

pytestmark = pytest.mark.long


def test_an_answer_appears_while_the_run_goes_on_and_stays_when_it_is_cancelled(user, tmp_path):
    own = {"region": BLOCK, "basis": "constant", "error_floor": 0.01}
    first = execute("feature", survey(), own | {"through": "forward"}, block())
    with Server(tmp_path, "--workers", "0") as server, Catalogue(server.database) as catalogue:
        base, _ = add_result(catalogue, result_of("imported"), "Block", "Default")
        run = catalogue.runs.submit(base.dataset_id, "feature", own, model_run_id=base.id)
        user.open(server, f"run?id={run.id}")
        user.sees("The run goes on")
        interim = replace(first, summary=first.summary | {"interim": True})
        catalogue.queue.keep_interim(catalogue.queue.claim(), interim)
        user.sees("Not final: these are the answers so far")
        user.sees(first.sentence)
        user.press("Cancel")
        user.sees("The run was cancelled. What follows is not final")
        user.sees(first.sentence)
        user.sees("Report")
        user.page.get_by_text("Export", exact=True).click()
        user.sees("The answers so far (zip)")
        assert "Traceback" not in server.log
