"""3-D results in the catalogue."""

import io

import numpy as np

from tellurix_db.archive import export_project, import_project
from tellurix_db.data.imported_models import import_model
from tellurix_db.runs.external_results import add_result
from tellurix_engine.core.method import Step
from tellurix_engine.io.models.model_file import model_to_json
from tellurix_engine.results.exports import Export
from tellurix_engine.runs.request import execute
from tests.volumes import SETTINGS, block, result_of


def test_volumes_are_kept_whole_and_travel_in_an_archive(catalogue):
    result = result_of("ensemble")
    run, _ = add_result(catalogue, result, "Members", "Array")
    assert add_result(catalogue, result, "Again", "Array") == (run, False)
    steps = [Step(0, 2.0, block())]
    catalogue.runs.add_finished(run.dataset_id, result_of("focusing"), "Inverted", steps=steps)
    file = io.BytesIO()
    export_project(catalogue.database, catalogue.projects.get_or_create("Array").id, file)
    import_project(catalogue.database, io.BytesIO(file.getvalue()), "p.zip", "Copy")

    runs = {each.name: each.id for each in catalogue.runs.search(project="Copy").runs}
    assert set(runs) == {"Model of Members", "Members", "Inverted"}
    back = catalogue.runs.result(runs["Members"])
    for ours, theirs in zip(result.members, back.members, strict=True):
        assert model_to_json(theirs.model) == model_to_json(ours.model)
    np.testing.assert_array_equal(back.grids["spread"], result.grids["spread"])
    assert model_to_json(catalogue.runs.step_model(runs["Inverted"])) == model_to_json(block())
    assert set(map(catalogue.runs.dimensions, runs.values())) == {3}


def test_an_uploaded_volume_stays_3_d(catalogue):
    run, _ = add_result(catalogue, result_of("focusing"), "Inverted", "Array")
    netcdf = Export.of(block()).content("netcdf", None, [])
    import_model(catalogue, [("block.nc", netcdf)], run.dataset_id)
    task = catalogue.queue.task(catalogue.queue.claim())
    result = execute(task.method, task.data, task.settings, task.model)
    assert model_to_json(result.model.background) == model_to_json(block().background)
    np.testing.assert_allclose(result.model.resistivity_ohm_m, block().resistivity_ohm_m)
    assert result.rms < 0.6  # The noise is half the errors.
    assert result.observed.has("Zxx").any()

    assert catalogue.runs.dimensions(999) == 2
    asked = [("occam", SETTINGS, 3), ("lql", {}, 3), ("occam", {}, 2)]
    for method, settings, dimensions in asked:
        queued = catalogue.runs.submit(run.dataset_id, method, settings)
        assert catalogue.runs.dimensions(queued.id) == dimensions
