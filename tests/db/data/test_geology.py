"""Boreholes and horizons in the catalogue."""

import io

import pytest

from tellurix_db.archive import export_project, import_project
from tellurix_db.bin.store import Bin
from tellurix_db.data.geology import GeologyTables
from tellurix_db.errors import NotFound
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tests.db import samples
from tests.engine.inversion.surveys import half_space


def test_latitudes_serve_the_survey_and_distances_one_dataset(catalogue):
    table = write_table(half_space([0, 1000], 30)).encode()
    survey = catalogue.surveys.add("S", [("s.csv", table)], "Default")
    one, other = (
        catalogue.datasets.freeze(survey.id, name, ProfileSettings(), 0.05, 0.02).id
        for name in "ab"
    )
    tables = GeologyTables(catalogue.database)
    located = tables.add(one, "globe.csv", b"horizon,lat,lon,depth_m\nH,10,20,5\n")
    for _ in range(2):
        tables.add(one, "line.csv", b"horizon,y_m,depth_m\nH,10,5\n")
    assert [record.name for record in tables.list(one)] == ["globe.csv", "line.csv"]
    assert tables.list(other) == (located,)
    tables.remove(located.id)
    assert tables.list(other) == ()
    with pytest.raises(NotFound):
        tables.remove(located.id)


def test_they_travel_in_a_project_s_archive(catalogue):
    table = write_table(half_space([0, 1000], 30)).encode()
    survey = catalogue.surveys.add("S", [("s.csv", table)], "Default")
    dataset = catalogue.datasets.freeze(survey.id, "a", ProfileSettings(), 0.05, 0.02).id
    tables, file = GeologyTables(catalogue.database), io.BytesIO()
    tables.add(dataset, "globe.csv", b"horizon,lat,lon,depth_m\nH,10,20,5\n")
    tables.add(dataset, "line.csv", b"horizon,y_m,depth_m\nH,10,5\n")
    export_project(catalogue.database, 1, file)
    import_project(catalogue.database, file, "project.zip", "Copy")
    copies = tables.list(dataset + 1)
    assert [record.name for record in copies] == ["globe.csv", "line.csv"]
    assert not {record.id for record in copies} & {record.id for record in tables.list(dataset)}


def test_distances_go_with_their_dataset_and_never_pass_to_another(catalogue):
    gone = samples.add_dataset(catalogue)
    other = catalogue.datasets.freeze(gone.survey_id, "b", ProfileSettings(), 0.05, 0.02).id
    tables, bin, file = GeologyTables(catalogue.database), Bin(catalogue.database), io.BytesIO()
    tables.add(gone.id, "line.csv", b"horizon,y_m,depth_m\nH,10,5\n")
    bin.put("dataset", [gone.id])
    assert export_project(catalogue.database, 1, file).rows["geology_tables"] == 0
    bin.purge("dataset", gone.id)
    assert tables.list(other) == ()
