"""A ModEM run in 3-D: imported, continued and handed back."""

import io

import numpy as np
import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_db.archive import export_project, import_project
from tellurix_db.catalogue import Catalogue
from tellurix_db.data.imported_models import import_model
from tellurix_db.runs.external_results import add_result
from tellurix_engine.results.read_back import read_folder
from tests.engine.io.models import modem_runs as runs
from tests.engine.io.models.model_texts import encoded
from tests.engine.io.models.test_modem_volumes import places, values

FILES = {
    "run_NLCG_007.rho": runs.ws(30),
    "masks.cov": runs.covariance(),
    "data.dat": runs.data(30, scale=1.05),
    "run_NLCG.log": "Completed NLCG iteration     7\n with: f=1.0E+00 m2=1.0E+00 rms= 3.250000\n",
}
SOLVED = 1e-4
"""Two solves of one model agree to the tolerance of the iterations."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("modem")
    for name, text in FILES.items():
        (path / name).write_text(text)
    return path


@pytest.fixture(scope="module")
def imported(folder):
    return tellurix.import_model(folder, progress=False)


def test_a_run_is_scored_as_modem_scores_it(folder, imported):
    typed, response = (tellurix.read(folder / "data.dat"), values(imported.predicted()))
    off = np.array([response[key] - value for key, value in values(typed).items()]) / typed.error
    assert imported.rms == pytest.approx(np.sqrt(np.mean(np.abs(off) ** 2) / 2))
    assert imported.sentence.endswith("It came with RMS 3.25.")
    assert places(imported.observed) == runs.PLACES
    assert imported.model.domains.number.T.tolist() == runs.masks().tolist()
    apart = tellurix.import_model(folder / "run_NLCG_007.rho", folder / "data.dat", progress=False)
    assert apart.rms == pytest.approx(imported.rms, rel=SOLVED)


@pytest.mark.parametrize("azimuth_deg", [None, 30])
def test_the_response_turns_with_the_headers_angle_and_not_the_meshs(
    azimuth_deg, imported, folder, tmp_path
):
    def response(header_deg):
        (tmp_path / "like.dat").write_text(runs.data(azimuth_deg, header_deg))
        return values(tellurix.forward(folder / "run_NLCG_007.rho", tmp_path / "like.dat"))

    expected = values(imported.predicted())["A", 1.0, "Zxy"]
    assert response(0)["A", 1.0, "Zxy"] == pytest.approx(expected, rel=SOLVED)
    assert response(90)["A", 1.0, "Zyx"] == pytest.approx(-expected, rel=SOLVED)


def test_a_result_is_handed_back_whole_and_scores_the_same(imported, tmp_path):
    saved = tellurix.save(imported, tmp_path / "result")
    assert read_folder(saved).model.domains.links == ((1, 2, 0.0),)
    assert main(["export", str(saved), "-o", str(tmp_path / "back"), "--to", "modem-run"]) == 0
    angle_deg, rows = runs.as_modem_reads_data((tmp_path / "back" / "observed.dat").read_text())
    typed = runs.as_modem_reads_data(FILES["data.dat"])[1]
    assert (angle_deg, rows.keys()) == (0, typed.keys())
    for key, (place, value) in typed.items():
        assert rows[key] == (place, pytest.approx(value, rel=1e-8))  # The folder's digits.
    for back in (tmp_path / "back", tellurix.export(imported, tmp_path / "back.zip")):
        again = tellurix.import_model(back, progress=False)
        assert again.rms == pytest.approx(imported.rms, rel=SOLVED)
    for model in (saved, saved / "model.json"):
        response = tellurix.forward(model, saved / "observed.csv")
        assert places(response) == runs.PLACES
        assert values(response) == pytest.approx(values(imported.predicted()), rel=10 * SOLVED)


def test_an_inversion_starts_from_it_and_keeps_the_sea(folder):
    start = [folder / "run_NLCG_007.rho", folder / "masks.cov"]
    result = tellurix.invert(
        folder / "data.dat", "nlcg", start=start, max_iterations=1, prepare="none", progress=False
    )
    assert places(result.observed) == runs.PLACES
    sea = result.model.resistivity_ohm_m.T[runs.masks() == 9]
    assert sea == pytest.approx([0.3, 0.3])


def test_a_bare_model_keeps_its_rotation_and_a_slice_is_cut_on_request(folder, tmp_path):
    path = tellurix.export(folder / "run_NLCG_007.rho", tmp_path / "again.ws")
    assert runs.as_modem_reads_ws(path.read_text())[3] == 30
    assert tellurix.read_model(path).mesh.shape == (4, 5, 4)
    assert tellurix.read_model(path, slice=True).mesh.shape == (4, 5)
    cut = tellurix.import_model(folder, slice=True, exclude_sites=["B", "D"], progress=False)
    assert cut.model.kind == "section"
    assert cut.sentence.endswith("which is that of the whole 3-D model.")


def test_the_catalogue_and_its_archives_keep_the_sites_and_the_domains(imported, tmp_path):
    with Catalogue(f"sqlite:///{tmp_path}/catalogue.db") as catalogue:
        queued = import_model(catalogue, encoded(FILES))
        assert places(catalogue.datasets.data(queued.dataset_id)) == runs.PLACES
        again = import_model(catalogue, encoded(FILES), queued.dataset_id)
        assert places(catalogue.datasets.data(again.dataset_id)) == runs.PLACES

        run, _ = add_result(catalogue, imported, "Whole", "Sent")
        assert places(catalogue.datasets.data(run.dataset_id)) == runs.PLACES
        sent = catalogue.projects.get_or_create("Sent")
        export_project(catalogue.database, sent.id, archive := io.BytesIO())
        import_project(catalogue.database, io.BytesIO(archive.getvalue()), "sent.zip", "Copy")
        (copy,) = catalogue.runs.search(project="Copy").runs
        domains = catalogue.runs.result(copy.id).model.domains
    assert domains.number.T.tolist() == runs.masks().tolist()
    assert domains.links == ((1, 2, 0.0),)


@pytest.mark.long
def test_cascadia_has_modems_misfit(outside):
    folder = outside / "data" / "formats" / "modem"
    files = [folder / "cascadia_3d.ws", folder / "cascadia_3d_tipper.dat"]
    result = tellurix.import_model(files, progress=False)
    assert len(result.observed) == 6534
    # The two solvers have other boundary conditions, which matter at the longest periods.
    assert result.rms == pytest.approx(1.841, rel=0.05)
