"""Every way in fits the same data of an array: a volume by default, or a section at its strike."""

import json

import numpy as np
import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.results.read_back import read_folder
from tellurix_engine.runs.request import execute, prepare
from tellurix_webapp.pages.invert import page as invert
from tests.engine.data.synthetic import recording, site_at
from tests.servers import Server
from tests.webapp.pages.data_page import visit_to
from tests.webapp.pages.test_prepared_forms import Form

STRIKE_DEG = 20.0
QUICK = {"cells_between_sites": 2, "max_iterations": 0, "check_mesh": False}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """Three rows of four sites, east to west, over an earth with a strike."""
    starts = [site_at("", 2500.0 * row, 0) for row in range(3)]
    sites = [
        site_at(f"S{row}{n}", 2000.0 * n, 90, (start.latitude, start.longitude))
        for row, start in enumerate(starts)
        for n in range(4)
    ]
    periods_s = np.geomspace(0.3, 10, 4)
    table = DataTable.join([recording(s, strike=STRIKE_DEG, periods_s=periods_s) for s in sites])
    (path := tmp_path_factory.mktemp("array") / "array.csv").write_text(write_table(table))
    return path


@pytest.fixture
def catalogue(file, tmp_path):
    with Catalogue(f"sqlite:///{tmp_path}/catalogue.sqlite") as opened:
        survey = opened.surveys.add("Array", [(file.name, file.read_bytes())])
        assert opened.datasets.freeze(survey.id, "Array", ProfileSettings()).strike_deg == 0
        yield opened


def invert_page(catalogue, query=""):
    visit = visit_to(catalogue, f"invert?dataset=1&settings={json.dumps(QUICK)}&{query}")
    return Form(visit, invert.page(visit))


def fitted_by(catalogue, run):
    """Return the data as a worker would fit them."""
    return prepare(run.method, catalogue.datasets.data(run.dataset_id), run.settings).setup.observed


def test_a_section_of_an_array_has_the_earth_s_strike_by_every_way_in(file, catalogue, tmp_path):
    settings = QUICK | {"volume": False}
    by_python = tellurix.invert(file, progress=False, **settings).observed
    assert by_python.frame.strike_deg == pytest.approx(STRIKE_DEG, abs=0.1)  # Meridians converge.

    sets = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    assert main(["invert", str(file), "-o", str(tmp_path / "out"), *sets]) == 0
    page = invert_page(catalogue, "dimensions=2")
    assert len(catalogue.datasets.list()) == 1
    (run,) = page.press("Start the inversion")
    for observed in (read_folder(tmp_path / "out").observed, fitted_by(catalogue, run)):
        np.testing.assert_allclose(observed.value, by_python.value)
        np.testing.assert_allclose(np.sort(observed.site_y_m), by_python.site_y_m)

    for run in invert_page(catalogue, "dimensions=2").press("Run every method and compare"):
        assert catalogue.datasets.get(run.dataset_id).name == "Array, as a line"
    assert len(catalogue.datasets.list()) == 2


@pytest.mark.long
def test_the_http_api_turns_an_array_only_for_a_section_that_can_run(file, catalogue, tmp_path):
    with Server(tmp_path, "--workers", "0") as server:

        def submit(method="occam", **settings):
            body = {"dataset_id": 1, "method": method, "settings": settings}
            return server.request("api/runs", json.dumps(body).encode())

        assert submit(volume=False, sites=["none"])[0] == 400
        assert submit()[1]["dataset_id"] == submit("layered", sites=["S00"])[1]["dataset_id"] == 1
        assert len(catalogue.datasets.list()) == 1
        first, second = submit(volume=False)[1], submit("aim")[1]
    assert first["dataset_id"] == second["dataset_id"] == 2
    by_python = tellurix.invert(file, progress=False, volume=False, **QUICK).observed
    by_http = fitted_by(catalogue, catalogue.runs.get(first["id"]))
    np.testing.assert_array_equal(by_http.value, by_python.value)


def test_every_method_on_an_array_means_those_that_work_in_3_d(file, catalogue):
    queued = invert_page(catalogue).press("Run every method and compare")
    results = tellurix.sweep(file, **QUICK)
    assert [run.method for run in queued] == list(results) == ["occam", "nlcg", "focusing"]
    for run, result in zip(queued, results.values(), strict=True):
        inputs = prepare(run.method, catalogue.datasets.data(1), run.settings).setup.inputs
        assert result.summary["solver"] == "finite_volume"
        assert inputs.problem.model(inputs.parameters).mesh.shape == result.model.mesh.shape


def test_the_page_continues_a_volume_with_its_data_and_misfit(catalogue):
    own = {"prepare": "none", "residuals": "linear", "modes": ["full"], "error_floor": 0.01}
    first = execute("occam", catalogue.datasets.data(1), QUICK | own)
    id = catalogue.runs.add_finished(1, first, "First").id
    page = invert_page(catalogue)
    page["Start from"].value = id
    visit = visit_to(catalogue, page.visit.address.go_to)
    (run,) = Form(visit, invert.page(visit)).press("Start the inversion")
    again = execute("occam", catalogue.datasets.data(1), run.settings, first.model)
    assert {name: again.settings[name] for name in own} == own
    assert again.rms == pytest.approx(first.rms, rel=1e-3)  # The solver's tolerance.
