"""Lines, strikes and profiles of synthetic surveys 16 km long.

Over half that length the meridians converge by under 0.05°, which sets the tolerance of a line's
azimuth, and through it that of lengths. Other tolerances allow for rounding alone.
"""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tellurix_engine.data.diagnostics.strike import estimate_strike
from tellurix_engine.data.geography.projection import with_map_positions
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.table import Frame, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.survey import read_files
from tellurix_engine.io.tables.long import write_table


def reread(table):
    return read_files([("t.csv", write_table(table).encode())]).data


@pytest.mark.parametrize("strike", [0, 30, 89, -50])
def test_strike_ignores_distortion_and_stored_axes(make_survey, strike):
    estimate = estimate_strike(rotate(make_survey(strike, distort=True), 17)[0])
    assert estimate.well_determined
    assert estimate.split_deg == pytest.approx(20)
    assert_allclose([estimate.strike_deg, *estimate.angle_deg], strike % 90, atol=1e-6)


def test_strike_in_noise(make_survey):
    estimate = estimate_strike(make_survey(distort=True, noise=0.02))
    assert estimate.well_determined
    assert abs(estimate.strike_deg - 30) < 3 * estimate.uncertainty_deg < 3


@pytest.mark.parametrize("noise", [0, 0.02, 0.1])
def test_layered_earth_takes_the_strike_across_the_line(make_survey, noise):
    profile = build_profile(make_survey(split=0, noise=noise, distort=True))
    assert profile.strike_source == "line"
    assert profile.strike_deg == pytest.approx(20, abs=0.05)


@pytest.mark.parametrize("start", [(-30, 139), (20, 179.95)])
def test_profile_of_a_two_dimensional_earth(make_survey, start):
    profile = build_profile(make_survey(start=start))
    data = profile.data
    assert (profile.strike_deg, profile.strike_source) == (30, "data")
    assert profile.line_azimuth_deg == pytest.approx(110, abs=0.05)
    assert profile.length_m == pytest.approx(16_000, abs=0.1)
    assert [site.name for site in data.sites] == [f"S{index}" for index in range(9)]
    assert data.site_y_m[0] == 0
    assert_allclose(data.site_y_m, 2000 * np.cos(np.radians(10)) * np.arange(9), rtol=2e-4)
    assert_allclose(data.value[data.has("Zxy")], np.exp(1j * np.radians(65)), atol=1e-12)
    assert_allclose(data.value[data.has("Zxx", "Zyy")], 0, atol=1e-12)
    assert {(site.z_m, site.elevation_m) for site in data.sites} == {(0, 90)}
    assert not profile.warnings


@pytest.mark.parametrize(("line", "strike"), [(40, -60), (220, -60), (160, 30), (280, 30)])
def test_y_runs_along_the_line_from_west_to_east(make_survey, line, strike):
    profile = build_profile(make_survey(line=line))
    assert profile.strike_deg == strike
    assert profile.data.sites[0].longitude < profile.data.sites[-1].longitude


def test_user_choices(make_survey):
    reverse = build_profile(make_survey(), ProfileSettings(line_azimuth_deg=290))
    assert (reverse.strike_deg, reverse.data.sites[0].name) == (-150, "S8")
    oblique = build_profile(make_survey(), ProfileSettings(strike_deg=80))
    assert (oblique.strike_deg, oblique.strike_source) == (80, "user")
    assert "from 16.0 km to 8.0 km" in oblique.warnings[0]


def test_a_site_far_off_the_line_is_named(make_survey):
    table = make_survey()
    sites = [replace(s, latitude=s.latitude + 0.04 * (s.name == "S4")) for s in table.sites]
    assert "furthest: S4." in build_profile(replace(table, sites=tuple(sites))).warnings[-1]


def test_selection_and_masks(make_survey):
    masked = [("S1", 1.0000005, "Zxy"), ("S2", 10, "Zdet"), ("S1", 3, "Zxy")]
    settings = ProfileSettings(exclude_sites=["S0"], min_period_s=1, max_period_s=10, masked=masked)
    profile = build_profile(make_survey(), settings)
    assert len(profile.data) == 8 * 2 * 4 - 5
    assert (profile.data.sites[0].name, profile.data.sites[0].y_m) == ("S1", 0)
    assert "Zxy of S1 at 3 s" in profile.notes[-1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"exclude_sites": ["S11"]}, "Did you mean S1"),
        ({"min_period_s": 1e4}, "from 0.1 to 100 s"),
        ({"min_period_s": 2, "max_period_s": 1}, "cannot be above"),
        ({"masked": [["S1", 1, "zxy"]]}, "no component called"),
    ],
)
def test_bad_settings(make_survey, values, message):
    with pytest.raises(InputError, match=message):
        build_profile(make_survey(), ProfileSettings.parse(values))


def test_data_without_diagonals_keep_their_rotation(make_survey):
    table = rotate(make_survey(), 25)[0]
    table = table.select(table.has("Zxy", "Zyx"))
    profile = build_profile(table)
    assert (profile.strike_deg, profile.strike_source) == (25, "file")
    with pytest.raises(InputError, match="cannot be turned"):
        build_profile(table, ProfileSettings(strike_deg=40))


def test_a_models_frame_is_used_as_it_is(make_survey):
    frame = Frame(-30, 139, strike_deg=20, y_m=500)
    profile = build_profile(make_survey(), frame=frame)
    assert (profile.data.frame, profile.strike_source) == (frame, "model")
    assert_allclose(profile.data.site_y_m, 500 + 2000 * np.arange(9), atol=1e-6)
    with pytest.raises(InputError, match="strike of 20°"):
        build_profile(make_survey(), ProfileSettings(strike_deg=30), frame)


@pytest.mark.parametrize(
    "choice",
    [
        {},
        {"settings": ProfileSettings(strike_deg=0)},
        {"settings": ProfileSettings(strike_deg=47, exclude_sites=["S0"])},
        {"frame": Frame(-30.2, 139.3, strike_deg=-10, y_m=500)},
    ],
)
def test_a_saved_profile_comes_back_the_same(make_survey, choice):
    first = build_profile(make_survey(noise=0.02), **choice).data
    second = build_profile(reread(first)).data
    assert second.sites == first.sites
    assert second.value.tolist() == first.value.tolist()
    placed = build_profile(make_survey(), frame=second.frame).data
    # The frame is recovered to 5 cm.
    assert_allclose(placed.site_y_m[-8:], first.site_y_m[-8:], atol=0.05)


@pytest.mark.parametrize("azimuth", [0, 0.5, 30])
def test_a_converted_survey_is_not_taken_for_a_profile(make_survey, azimuth):
    table = reread(with_map_positions(rotate(make_survey(), azimuth)[0]))
    assert build_profile(table).strike_source == "data"


def test_map_positions_across_the_date_line(make_table):
    sites = [Site("W", latitude=0, longitude=179.99), Site("E", latitude=0, longitude=-179.99)]
    table = make_table([(name, 1, "Zxy", 1) for name in "WEN"], [*sites, Site("N")])
    half_m = 6378137 * np.radians(0.01)
    assert_allclose(with_map_positions(table).site_y_m, [-half_m, half_m, np.nan], atol=1e-6)


def test_tables_in_metres_are_kept(make_table):
    sites = (Site("B", 3, 700, 5), Site("A", 0, -100))
    table = make_table([("B", 1, "Zxy", 1j), ("A", 1, "Zyx", 2)], sites)
    profile = build_profile(table)
    assert profile.data.sites == sites[::-1]
    assert (profile.data.site_name.tolist(), profile.data.value.tolist()) == (["B", "A"], [1j, 2])
    assert (profile.strike_deg, profile.data.frame, profile.length_m) == (None, None, 800)
    with pytest.raises(InputError, match="no latitudes"):
        build_profile(table, ProfileSettings(strike_deg=10))


def test_sites_without_positions(make_table):
    rows = [("A", 1, "Zxy", 1), ("B", 1, "Zxy", 1)]
    located = Site("A", latitude=1, longitude=2)
    for lone in (Site("A"), located):
        assert build_profile(make_table(rows[:1], [lone])).data.sites[0].y_m == 0
    with pytest.raises(InputError, match="for A and B"):
        build_profile(make_table(rows))
    with pytest.raises(InputError, match="for B,"):
        build_profile(make_table(rows, [located, Site("B", 0, 0)]))


def test_mixed_rotations_of_sites_with_no_latitude_are_turned_to_one(make_survey):
    line = build_profile(make_survey(30)).data
    sites = tuple(Site(site.name, site.x_m, site.y_m) for site in line.sites)
    line = replace(line, sites=sites, frame=None)
    first = line.site == 0
    mixed = type(line).join([rotate(line.select(first), 75)[0], line.select(~first)])
    found = build_profile(mixed).data
    assert_allclose(found.rotation_deg, line.rotation_deg)
    for name in ("Zxy", "Zyx"):
        assert_allclose(found.value[found.has(name)], line.value[line.has(name)], rtol=1e-9)
