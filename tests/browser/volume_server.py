"""A server whose catalogue has the true block as run 1, and other results on its data."""

from contextlib import contextmanager

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.registry import METHODS
from tests.servers import Server
from tests.volumes import survey


@contextmanager
def serving_volume(folder, results):
    """The first result is the model that the appraisals among the rest are of."""
    server = Server(folder, "--workers", "1")
    with Catalogue(server.database) as catalogue:
        files = [("array.csv", write_table(survey()).encode())]
        added = catalogue.surveys.add("Array", files, "Default")
        dataset = catalogue.datasets.freeze(added.id, "Array", ProfileSettings(), 0.01, 0.02)
        for result in results:
            base = 1 if METHODS[result.method].kind == "appraisal" else None
            catalogue.runs.add_finished(dataset.id, result, model_run_id=base)
    with server:
        yield server
    assert "Traceback" not in server.log
