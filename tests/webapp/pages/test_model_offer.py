"""A model that is uploaded with its data is imported from the Data page."""

import tellurix
from tellurix_db.catalogue import Catalogue
from tellurix_webapp.layout import column
from tellurix_webapp.pages.data.panels.files import model_offer
from tests.turned_array import result
from tests.webapp.pages.data_page import visit_to
from tests.webapp.pages.test_prepared_forms import Form


def test_a_modem_run_that_is_uploaded_as_data_is_imported_whole(tmp_path):
    tellurix.export(result(), tmp_path / "run", "modem-run")
    files = [(path.name, path.read_bytes()) for path in (tmp_path / "run").iterdir()]
    with Catalogue(f"sqlite:///{tmp_path}/c.sqlite") as catalogue:
        survey = catalogue.surveys.add("Run", files, "North")
        visit = visit_to(catalogue, f"data?survey={survey.id}")
        (run,) = Form(visit, column(*model_offer(visit, survey))).press("Import the model")
        dataset = catalogue.datasets.get(run.dataset_id)
    assert (run.method, run.settings["program"]) == ("imported", "ModEM 3-D")
    assert (dataset.project, dataset.site_count, dataset.strike_source) == ("North", 9, "model")
