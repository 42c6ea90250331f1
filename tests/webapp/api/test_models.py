"""Importing a model and downloading exports, against a real server."""

import html
import io
import json
import re

import pytest
import rasterio

from tellurix_db.catalogue import Catalogue
from tellurix_engine.io.models.reading import find_in_uploads
from tellurix_engine.io.survey import read_files
from tellurix_webapp.widgets.downloads import data_menu, run_menu
from tests.engine.io.models import model_texts as texts
from tests.engine.io.models import modem_runs as runs
from tests.servers import Server

pytestmark = pytest.mark.long

OCCAM = texts.encoded(texts.occam() | {"Data.dat": texts.occam_data()})


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("models"), "--workers", "1") as running:
        yield running


@pytest.fixture(scope="module")
def imported(server):
    status, run = server.upload(OCCAM, route="api/models", project="Old work")
    assert (status, run["state"], run["project"]) == (201, "queued", "Old work")
    return server.ended(run["id"])


def test_a_model_becomes_a_finished_run_that_others_start_from(server, imported):
    assert (imported["state"], imported["summary"]["claimed_rms"]) == ("finished", 1.02)
    with Catalogue(server.database) as catalogue:
        child = catalogue.runs.submit(
            imported["dataset_id"], "occam", {"max_iterations": 0}, model_run_id=imported["id"]
        )
    assert server.ended(child.id)["rms"] == pytest.approx(imported["rms"])


def test_a_table_goes_under_an_existing_dataset_with_its_notes(server, imported):
    files = texts.encoded({"m.xyz": texts.table("", gap=" ")})
    fields = {"dataset": str(imported["dataset_id"]), "claimed_rms": "1.5", "name": "Mine"}
    run = server.ended(server.upload(files, route="api/models", **fields)[1]["id"])
    assert (run["name"], run["summary"]["claimed_rms"]) == ("Mine", 1.5)
    assert run["rms"] == pytest.approx(imported["rms"])
    with Catalogue(server.database) as catalogue:
        assert "The columns have no names" in catalogue.runs.result(run["id"]).notes[0]


def test_a_3d_run_comes_in_whole_and_is_downloaded_whole(server):
    files = {"m.rho": runs.ws(30), "m.cov": runs.covariance(), "d.dat": runs.data(30, scale=1.05)}
    run = server.ended(server.upload(texts.encoded(files), route="api/models")[1]["id"])
    assert (run["state"], run["summary"]["is_whole"]) == ("finished", True)
    with Catalogue(server.database) as catalogue:
        menu = run_menu(catalogue.runs.get(run["id"]), catalogue.runs.result(run["id"])).object
    route = f"api/runs/{run['id']}/export?to=modem-run"
    assert route in menu
    found = find_in_uploads([("run.zip", server.request(route)[1])])
    assert found.earth.domains.number.T.tolist() == runs.masks().tolist()
    assert {site.name: (site.x_m, site.y_m, site.z_m) for site in found.data.sites} == runs.PLACES

    route = f"api/runs/{run['id']}/export?to=geotiff&epsg=&depths_m="
    with rasterio.open(io.BytesIO(server.request(route + "50,+150")[1])) as slices:
        assert [about.split()[-2] for about in slices.descriptions] == ["50", "150"]
    status, answer = server.request(route + "deep")
    assert (status, "Setting depths_m" in answer["error"]) == (400, True)


def test_anisotropic_layers_become_a_section(server, imported):
    layers = {"thickness_m": [], "resistivity_ohm_m": [[10, 90, 30]], "angles_deg": [[20, 0, 0]]}
    files, dataset = [("m.json", json.dumps(layers).encode())], str(imported["dataset_id"])
    run = server.ended(server.upload(files, route="api/models", dataset=dataset)[1]["id"])
    with Catalogue(server.database) as catalogue:
        model = catalogue.runs.result(run["id"]).model
    assert not model.is_layered
    assert model.principal_ohm_m[:, -1, -1] == pytest.approx([10, 90, 30])
    assert model.angles_deg[:, -1, -1] == pytest.approx([20, 0, 0])


@pytest.mark.parametrize(
    ("files", "fields", "status", "message"),
    [
        (OCCAM[:3], {}, 400, "No data came with ITER07.iter"),
        (OCCAM[3:], {}, 400, "holds no model"),
        (OCCAM, {"claimed_rms": "good"}, 400, "claimed_rms cannot be"),
        (OCCAM, {"shift_m": "1e6"}, 400, "lies off the model"),
        (OCCAM, {"dataset": "999"}, 404, "no dataset 999"),
    ],
)
def test_a_refusal_leaves_nothing_behind(server, files, fields, status, message):
    with Catalogue(server.database) as catalogue:
        before = catalogue.surveys.list(), catalogue.runs.search().total
        answer = server.upload(files, route="api/models", **fields)
        assert (answer[0], message in answer[1]["error"]) == (status, True)
        assert (catalogue.surveys.list(), catalogue.runs.search().total) == before


@pytest.mark.parametrize("to", ["csv", "netcdf", "vtk", "modem"])
def test_a_runs_model_downloads(server, imported, to):
    content = server.request(f"api/runs/{imported['id']}/export?to={to}")[1]
    model = find_in_uploads([("any", content)]).earth
    assert model.resistivity_ohm_m == pytest.approx(texts.RESISTIVITY)


@pytest.mark.parametrize("to", ["csv", "edi", "modem", "modem2d", "occam2d"])
def test_surveys_and_datasets_download(server, imported, to):
    for route in ("surveys/1", f"datasets/{imported['dataset_id']}"):
        data = read_files([("any", server.request(f"api/{route}/export?to={to}")[1])]).data
        assert [site.name for site in data.sites] == list(texts.SITES)


def test_every_link_of_the_menus_gives_a_file(server, imported):
    with Catalogue(server.database) as catalogue:
        run = catalogue.runs.get(imported["id"])
        dataset = catalogue.datasets.get(run.dataset_id)
        menus = [run_menu(run, catalogue.runs.result(run.id)), data_menu(dataset)]
        menus.append(data_menu(catalogue.surveys.get(dataset.survey_id)))
    links = [re.findall(r'href="(.*?)"', menu.object) for menu in menus]
    assert list(map(len, links)) == [12, 5, 3]
    assert {server.request(html.unescape(path))[0] for menu in links for path in menu} == {200}


def test_an_unknown_format_is_refused(server, imported):
    for route in (f"runs/{imported['id']}", "surveys/1"):
        status, answer = server.request(f"api/{route}/export?to=png")
        assert (status, "Choose from" in answer["error"]) == (400, True)
