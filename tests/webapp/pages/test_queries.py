"""The API uses every filter and field that it is given, or refuses it."""

import pytest

from tellurix_db.catalogue import Catalogue
from tests.db.samples import add_dataset, finished_run, table_file
from tests.servers import Server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("queries"), "--workers", "0") as running:
        yield running


def test_a_misspelt_field_or_filter_is_refused(server):
    files = [table_file()]
    assert "Did you mean project?" in server.upload(files, projekt="Basin")[1]["error"]
    assert server.upload(files, route="api/surveys?project=Basin")[0] == 400
    status, refusal = server.upload(files, project_id="999")
    assert status == 404
    assert "not a member" in refusal["error"]
    refused = ["runs?dataset=1", "runs?kind=inversions", "runs?state=queued&state=failed"]
    refused += ["runs?since=May", "datasets?project=Basin", "surveys/1/export?format=edi"]
    assert [server.request(f"api/{query}")[0] for query in refused] == [400] * len(refused)


def test_runs_are_filtered_as_on_the_catalogue_page(server):
    with Catalogue(server.database) as catalogue:
        dataset = add_dataset(catalogue)
        runs = [finished_run(catalogue, dataset, rms).id for rms in (1.0, 2.0)]
        catalogue.runs.annotate(runs[0], tags=["deep"])
        catalogue.runs.star(runs[1])
    for query, ids in {
        "tag=deep": runs[:1],
        "starred=true": runs[1:],
        "rms_max=1.5&since=2001-01-01": runs[:1],
        "until=2001-01-01": [],
    }.items():
        assert [run["id"] for run in server.request(f"api/runs?{query}")[1]["runs"]] == ids
