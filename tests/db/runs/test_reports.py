"""The report of a run that stopped, with its dataset's boreholes."""

import base64
import io
import re

import numpy as np
import pytest
from matplotlib.image import imread

from tellurix_db.catalogue import Catalogue
from tellurix_db.data.geology import GeologyTables
from tellurix_db.runs.reports import run_report
from tellurix_engine.errors import InputError
from tests.db import samples

LOG = b"hole,y_m,top_m,bottom_m,unit,colour\nBH1,500,0,300,Clay,#ff00ff\n"


def test_a_cancelled_run_reports_its_answers_so_far_with_the_boreholes(sqlite_url, monkeypatch):
    monkeypatch.setattr("tellurix_engine.plotting.publication.sheets_of", lambda result: [])
    with Catalogue(sqlite_url) as catalogue:
        dataset = samples.add_dataset(catalogue)
        GeologyTables(catalogue.database).add(dataset.id, "holes.csv", LOG)
        run, ticket = catalogue.runs.submit(dataset.id, "occam", {}), catalogue.queue.claim()
        with pytest.raises(InputError, match="has no result"):
            run_report(catalogue, run.id)
        catalogue.queue.keep_interim(ticket, samples.result(catalogue.datasets.data(dataset.id)))
        catalogue.runs.cancel(run.id)
        page = run_report(catalogue, run.id).decode()
    assert page.index("Not final.</b> The run was cancelled.") < page.index("It fits.")
    assert "<th>Boreholes</th><td>BH1</td>" in page
    section = imread(io.BytesIO(base64.b64decode(re.search('png;base64,([^"]+)', page)[1])))
    assert np.all(section[..., :3] == (1, 0, 1), axis=2).sum() > 100  # The clay's own colour.
