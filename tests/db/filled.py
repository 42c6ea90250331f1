"""A project with one of everything, for the tests that copy projects."""

import numpy as np
from sqlalchemy import update

from tellurix_db.tables import Run
from tellurix_engine.core.method import Member
from tests.db import samples

UPLOAD = "notes \u2603.bin", bytes(range(256)) + b"\r\n"


def fill(catalogue, project="Line"):
    """Make a project with an inversion, an ensemble of it and a cancelled child."""
    survey = catalogue.surveys.add("S", [samples.table_file(), UPLOAD], project, author="ana")
    dataset = catalogue.datasets.freeze(survey.id, "D", samples.ProfileSettings(), 0.07, 0.03)
    data, runs = catalogue.datasets.data(dataset.id), catalogue.runs
    result = samples.result(data, arrays={"odd": np.array([np.nan, np.inf])})
    base = runs.add_finished(
        dataset.id, result, "Base", author="bo", tags=["a", "β"], notes="Two\nlines",
        steps=[samples.step(0, np.nan), samples.step(1)],
    )  # fmt: skip
    member = Member(
        0, samples.model(5.0), samples.model(6.0), {"trial": 3.0, "end": 1.0}, True, 0.5
    )
    ensemble = samples.result(data, method="ensemble", settings={}, members=[member])
    runs.add_finished(dataset.id, ensemble, "Ensemble", model_run_id=base.id)
    runs.cancel(runs.submit(dataset.id, "occam", {}, "Again", parent_id=base.id).id)
    with catalogue.database.write() as session:
        session.execute(update(Run).filter_by(id=base.id).values(starred=True))
    return base
