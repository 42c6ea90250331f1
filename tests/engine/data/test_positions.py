"""Positions from tables, and positions that cannot be right."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.geography.positions import read_positions
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.earth.meshing.relief import ReliefSettings, ground_of
from tellurix_engine.errors import InputError
from tellurix_engine.io.survey import read_files
from tellurix_engine.io.tables.long import write_table
from tests.engine.io.format_samples import CASES


def changed(survey, name, **fields):
    sites = (replace(site, **fields) if site.name == name else site for site in survey.sites)
    return replace(survey, sites=tuple(sites))


def test_eastings_and_northings_are_y_and_x():
    text = (CASES / "positions_in_metres/sites.txt").read_text()
    expected = {"positions": {}, "positions_m": {"M1": [500, -3000], "M2": [-500, 3000]}}
    assert read_positions(text, ["M1", "M2"]) == (expected, ())
    in_km = "Station  Northing (km)  Easting (km)\nM1 0.5 -3\nM2 -0.5 3\n"
    assert read_positions(in_km, ["M1", "M2"]) == (expected, ())


@pytest.mark.parametrize(
    "text",
    [
        "site,easting,northing,zone\nA,500000,6681214.647,54S\n",
        "site,easting,northing,UTM zone\nA,500000,6681214.647,54J\n",
        "site;E;N;EPSG\nA;500000;6681214,647;32754\n",
        "# UTM zone 54 south\nsite,easting_m,northing_m\nA,500000,6681214.647\n",
        "site,Easting (EPSG:32754),Northing (EPSG:32754)\nA,500000,6681214.647\n",
        "site,Easting (UTM 54S),Northing (UTM 54S)\nA,500000,6681214.647\n",
    ],
)
def test_a_zone_or_a_code_gives_latitudes(text):
    # The central meridian is 141° E, and its arc to 30° is 3,320,113.398 m, scaled by 0.9996.
    found, notes = read_positions(text, ["A"])
    assert (found["positions"]["A"], notes) == (pytest.approx([-30, 141], abs=1e-7), ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,easting,northing,zone\nA,500000,6681214,54\n", "may be north or south"),
        ("site,easting,northing,zone\nA,500000,4000000,11S\n", "may be north or south"),
        ("site,easting,northing,epsg\nA,500000,6681214,4326\n", "not a map in metres"),
        ("site,easting,northing,epsg\nA,500000,6681214,999999\n", "not a known code"),
        ("site,easting,northing,zone\nA,6681214,500000,54J\n", "is not on EPSG:32754"),
        ("site,Rechtswert,Hochwert\nA,30,50\n", "Rename 'Rechtswert' and 'Hochwert'"),
    ],
)
def test_unclear_tables_of_positions_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_positions(text, ["A"])


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ((30.02, 139.06), "if its latitude is -30.02"),
        ((-30.02, -139.06), "if its longitude is 139.06"),
        ((-3.002, 139.06), "km from the other sites. Correct"),
    ],
)
def test_a_site_far_from_its_survey_is_refused_until_it_is_settled(make_survey, place, cause):
    survey = changed(make_survey(), "S3", latitude=place[0], longitude=place[1])
    with pytest.raises(InputError, match=f"S3 lies .*{cause}"):
        build_profile(survey)
    for settled in ({"exclude_sites": ["S3"]}, {"positions": {"S3": (-30.02, 139.06)}}):
        assert build_profile(survey, ProfileSettings(**settled)).length_m == pytest.approx(
            16e3, 1e-3
        )
    confirmed = build_profile(survey, ProfileSettings(positions={"S3": place})).data
    again = read_files([("observed.csv", write_table(confirmed).encode())]).data
    assert len(build_profile(again).data.sites) == 9


def test_a_line_may_cross_the_equator(make_survey):
    assert build_profile(make_survey(line=180, start=(0.07, 0.01))).length_m == pytest.approx(16e3)


def test_sites_far_apart_are_not_merged(make_survey):
    with pytest.raises(InputError, match="S0 and S6 lie 12 km apart"):
        build_profile(make_survey(), ProfileSettings(merge_sites=[["S0", "S6"]]))


def test_one_wrong_elevation_makes_no_sea(make_survey):
    def ground(elevation_m, **settings):
        line = build_profile(changed(make_survey(), "S4", elevation_m=elevation_m)).data
        return ground_of(line, ReliefSettings(**settings))[0]

    assert ground(-999.0) is None
    for elevation_m in (-700.0, 2900.0):
        with pytest.raises(InputError, match=f"S4 has an elevation of {elevation_m:g} m"):
            ground(elevation_m)
    followed = ground(-700.0, relief="follow")
    assert (followed.has_sea, np.max(followed.z_m)) == (True, 700)
