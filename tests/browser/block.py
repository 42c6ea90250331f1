"""A server whose run 1 is a small model that fits its data, ready to appraise."""

from contextlib import contextmanager

import numpy as np

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import BLOCK, padded_mesh, painted, rows, with_errors
from tests.servers import Server


def serving_block(folder, **settings):
    mesh = padded_mesh(np.arange(-2e3, 14_001, 500), np.arange(0, 5001, 250.0), 3e5)
    model = painted(Model.uniform(mesh, 100), BLOCK, 20)
    exact = forward(model, rows(np.arange(7) * 2000, np.geomspace(0.02, 50, 8)))
    return serving(
        folder, with_errors(exact, 0.02 * np.abs(exact.value), seed=1), model, **settings
    )


@contextmanager
def serving(folder, data, model, **settings):
    server, table = Server(folder, "--workers", "1"), write_table(data)
    settings |= {"max_iterations": 0, "error_floor": 0.02}
    with Catalogue(server.database) as catalogue:
        survey = catalogue.surveys.add("Block", [("block.csv", table.encode())], "Default")
        dataset = catalogue.datasets.freeze(survey.id, "Block", ProfileSettings(), 0.02, 0.02)
        catalogue.runs.submit(dataset.id, "occam", settings)
        result = execute("occam", catalogue.datasets.data(dataset.id), settings, model)
        catalogue.queue.finish(catalogue.queue.claim(), result)
    with server:
        yield server
    assert "Traceback" not in server.log
