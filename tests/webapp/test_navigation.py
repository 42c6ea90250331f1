"""The bar's link to the manual follows what the page shows."""

from tellurix_db.catalogue import Catalogue
from tellurix_webapp.navigation import manual_link
from tests.db import samples
from tests.webapp.pages.data_page import visit_to


def test_a_run_or_a_question_leads_to_its_method_and_a_bad_address_to_the_page(tmp_path):
    expected = {
        "run?id=1": "methods/smooth-inversion.html",
        "run?id=2": "methods/resolution.html",
        "run?id=99": "how-to/read-results.html",
        "run?id=x": "how-to/read-results.html",
        "appraise?run=1": "how-to/ask-a-question.html",
        "appraise?run=1&method=bounds": "methods/ranges.html",
        "appraise?run=1&method=../x": "how-to/ask-a-question.html",
        "appraise?parent=2": "methods/resolution.html",
        "invert?parent=1&method=nlcg": "how-to/invert.html",
        "added": "",
    }
    with Catalogue(f"sqlite:///{tmp_path}/c.sqlite") as catalogue:
        dataset = samples.add_dataset(catalogue)
        run = samples.finished_run(catalogue, dataset)
        catalogue.runs.submit(dataset.id, "resolution", {}, model_run_id=run.id)
        for address, page in expected.items():
            link = manual_link(visit_to(catalogue, address), address.partition("?")[0])
            assert link == f"manual/{page}", address
