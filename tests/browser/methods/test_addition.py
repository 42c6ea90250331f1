"""The example appraisal's two modules give it a page, for a section and for a volume."""

import shutil
import sys

import pytest

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute
from tellurix_webapp.visit import link
from tests import volumes
from tests.engine.inversion import surveys
from tests.project import ROOT
from tests.servers import Server

pytestmark = pytest.mark.long

# A worker imports this script too. A second folder on a package's path is the same as a file in it.
SERVE = """
import sys
import tellurix_engine.appraisal.methods, tellurix_webapp.methods
tellurix_engine.appraisal.methods.__path__.append("scaling")
tellurix_webapp.methods.__path__.append("scaling_page")
if __name__ == "__main__":
    from tellurix.cli.main import main
    sys.exit(main())
"""


def test_it_is_asked_run_and_shown_in_2_d_and_3_d(user, tmp_path):
    for name in ("scaling", "scaling_page"):
        (tmp_path / name).mkdir()
        shutil.copy(ROOT / f"examples/additions/{name}.py", tmp_path / name)
    (tmp_path / "serve.py").write_text(SERVE)
    server = Server(tmp_path, "--workers", "1", command=(sys.executable, "serve.py"))
    section = execute("occam", surveys.block_survey(), {})
    cases = [
        (surveys.block_survey(), section, surveys.BLOCK),
        (volumes.survey(), volumes.result_of("imported"), volumes.BLOCK),
    ]
    with Catalogue(server.database) as catalogue:
        for number, (data, result, _) in enumerate(cases):
            files = [("data.csv", write_table(data).encode())]
            survey = catalogue.surveys.add(f"Survey {number}", files, "Default")
            dataset = catalogue.datasets.freeze(survey.id, "All", ProfileSettings(), 0.01, 0.02)
            catalogue.runs.add_finished(dataset.id, result)
    with server:
        for run, (_, _, box) in enumerate(cases, start=1):
            user.open(server, link("appraise", run=run, settings={"region": list(box)}))
            user.follow("What if it were scaled?")
            user.press("Scale it")
            rms = server.ended(user.number_in_address("id"))["summary"]["rms"]
            assert rms["scaled"] > 1.5 * rms["base"]  # The conductor that the data need is gone.
            user.sees("Scaling the region takes the RMS")
            user.page.wait_for_function(
                """() => [...Bokeh.index.all_views()].some(({model}) =>
                    (model.title?.text ?? model.options?.join() ?? "").includes("The change"))"""
            )
    assert "Traceback" not in server.log
