"""Boreholes and horizons in the catalogue."""

import pytest

from db.errors import NotFound
from db.geology import GeologyTables
from engine.data.formats import write_table
from engine.data.profile import ProfileSettings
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
