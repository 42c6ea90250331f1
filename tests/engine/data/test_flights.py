"""Airborne rows: their table, their floors, and the axes in which a dataset has them."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from tellurix_db.storage.arrays import pack_table, unpack_table
from tellurix_engine.data.direct_current import profile_with_dc
from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.processing.fitted import FitSettings, for_airborne
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.survey import read_files, read_paths
from tellurix_engine.io.tables.long import write_table
from tests.engine.flights import flight, over

ROWS = over(flight(3, altitude_m=[30, 35.5, 41]), [Model.layered([], [50.0])] * 3)
OTHERS = [
    ("mt.csv", b"period_s,rho_a,phase_deg\n1,100,45\n10,90,50\n"),
    ("dc.csv", b"ab2_m,rho_a\n1,100\n10,90\n"),
]


def read_back(table):
    survey = read_files([("table.csv", write_table(table).encode())])
    assert survey.data is not None, survey.files
    return survey.data


def dataset(table, frame=None, **settings):
    return profile_with_dc(table, ProfileSettings.parse(settings), frame).data


def on_the_globe():
    """Return two lines 100 m apart, flown to the north-east and back, with true headings."""
    globe, lines = Geod(ellps="WGS84"), []
    for name, offset_m, heading in (("1", 0.0, 30.0), ("2", 100.0, 210.0)):
        rows, start = flight(4, line=name), globe.fwd(7.5, 53.7, 120, offset_m)[:2]
        places = [globe.fwd(*start, 30, site.y_m) for site in rows.sites]
        sites = tuple(
            Site(site.name, latitude=place[1], longitude=place[0])
            for site, place in zip(rows.sites, places, strict=True)
        )
        extra = {**rows.extra, "heading_deg": np.full(len(rows), heading)}
        lines.append(replace(rows, sites=sites, extra=extra))
    return DataTable.join(lines)


@pytest.mark.parametrize("others", [[], OTHERS[:1], OTHERS[1:], OTHERS])
def test_the_table_comes_back_whole(others):
    table = DataTable.join([*(read_files([file]).data for file in others), ROWS])
    assert write_table(read_back(table)) == write_table(table)
    assert write_table(unpack_table(pack_table(table))) == write_table(table)
    assert write_table(table.airborne) == write_table(ROWS)
    assert len(table.magnetotelluric) + len(table.direct_current) + len(ROWS) == len(table)
    assert write_table(dataset(table).airborne) == write_table(ROWS)


def test_the_reference_tables_are_read(outside):
    layers, cube = (
        read_paths([outside / "references/hem" / name]).data for name in ("layered.csv", "cube.csv")
    )
    assert [site.name for site in layers.sites][-1] == "three_layer"
    assert layers.value[0] == 335.0641 + 533.9867j
    assert cube.value[1] == 2.6699 + 24.176j
    assert (cube.sites[1].x_m, cube.sites[1].y_m, cube.extra["heading_deg"][1]) == (0, 15, 90)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",35.5,", ",-2,", "Line 8: altitude_m is '-2'. Give 0 to 1000 m"),
        ("altitude_m", "other", "need the column altitude_m"),
        ("separation_m", "other", "need the columns separation_m and altitude_m"),
        (",-", ",", "coaxial values are positive"),
    ],
)
def test_a_wrong_table_is_explained(old, new, cause):
    (report,) = read_files([("t.csv", write_table(ROWS).replace(old, new).encode())]).files
    assert report.status == "failed"
    assert cause in report.notes[0]


def test_the_floor_is_a_share_plus_some_ppm():
    size = np.abs(ROWS.value)
    assert for_airborne(ROWS, FitSettings())[0].error == pytest.approx(0.05 * size + 5)
    stated = replace(ROWS, error=np.full(len(ROWS), 20.0))
    assert (for_airborne(stated, FitSettings(error_floor=0))[0].error == 20).all()
    settings = FitSettings(error_floor=0.02, ppm_floor=3, component_floors={"coaxial": 0.1})
    floored = for_airborne(stated, settings)[0]
    wanted = np.maximum(20, np.where(ROWS.has("coaxial"), 0.1, 0.02) * size + 3)
    assert floored.error == pytest.approx(wanted)
    assert (for_airborne(floored, settings)[0].error == floored.error).all()
    with pytest.raises(InputError, match="10-1 at 400 Hz has no error"):
        for_airborne(ROWS, FitSettings(error_floor=0, ppm_floor=0))


def test_lines_on_the_globe_run_along_y_and_stay_there():
    placed = dataset(on_the_globe())
    wanted = [(x, y) for x in (50, -50) for y in (0, 20, 40, 60)]
    assert placed.site_places_m == pytest.approx(
        np.array(wanted), abs=0.01
    )  # The meridians converge.
    assert placed.extra["heading_deg"] == pytest.approx(np.repeat([90, 270], 24))
    again = dataset(rotate(read_back(placed), 17.0)[0])
    assert write_table(again) == write_table(placed)


def test_headings_follow_a_models_frame():
    placed = dataset(dataset(on_the_globe()), Frame(53.7, 7.5, 10.0))
    step = np.diff(placed.site_places_m[:2], axis=0)[0]
    assert np.degrees(np.arctan2(step[1], step[0])) == pytest.approx(20)
    assert placed.extra["heading_deg"][0] == pytest.approx(20)


def test_lines_are_chosen_and_thinned():
    both = DataTable.join([flight(5), flight(5, line="20.1", x_m=100)])
    assert list(lines_of(both)) == ["10", "20.1"]
    assert dataset(both).site_places_m.tolist() == both.site_places_m.tolist()
    chosen = dataset(both, flight_lines=20.1, sounding_step=2, min_period_s=1e-5)
    assert [site.name for site in chosen.sites] == ["20.1-1", "20.1-3", "20.1-5"]
    assert len(chosen) == 15
    with pytest.raises(InputError, match="no flight line called '7'"):
        dataset(both, flight_lines=[7])
    with pytest.raises(InputError, match="no use for median_shift"):
        dataset(both, median_shift=True)
