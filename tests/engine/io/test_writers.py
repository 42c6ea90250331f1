"""What we write in other programs' formats, we read back."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.survey import read_files, read_paths
from tellurix_engine.io.writers import data_writer
from tests.engine.io.format_samples import CASES

NAMES = [
    "Site 1",
    "Site_1",
    "site 1",
    "=SUM(A1)",
    "A very long name no. 1",
    "A very long name no. 2",
]
NAMES += ["Río/../x", "ZXY", 'No. "12"']


def through(to, table):
    notes = []
    files = data_writer(to).write(table, notes)
    survey = read_files([(name or "file", content) for name, content in files])
    assert {report.status for report in survey.files} == {"read"}
    return survey.data, " ".join(notes), files


def by_row(table, column):
    keys = zip(table.site_name, table.period_s.round(8), table.component, strict=True)
    return dict(zip(keys, getattr(table, column), strict=True))


@pytest.fixture(scope="module")
def profile(make_survey):
    survey = make_survey(distort=True)
    sites = tuple(replace(s, name=name) for s, name in zip(survey.sites, NAMES, strict=True))
    return build_profile(replace(survey, sites=sites), ProfileSettings(strike_deg=25)).data


@pytest.mark.parametrize("to", ["csv", "edi", "modem", "modem2d", "occam2d"])
def test_values_errors_names_and_places_come_back(profile, to):
    back, notes, _ = through(to, profile)
    if data_writer(to).needs_profile:
        assert "does not hold Zxx and Zyy" in notes
        profile = profile.select(profile.has("Zxy", "Zyx"))
    for column in ("value", "error", "rotation_deg"):
        # Eleven digits are written.
        assert by_row(back, column) == pytest.approx(by_row(profile, column), rel=1e-8)
    again = build_profile(back, ProfileSettings(strike_deg=25 if to == "edi" else None)).data
    assert [site.name for site in again.sites] == [site.name for site in profile.sites]
    # Positions are written to the millimetre.
    np.testing.assert_allclose(again.site_y_m, profile.site_y_m, atol=0.01)


def test_modem_rows_are_as_modem_reads_them(profile):
    text = through("modem", profile)[2][0][1].decode("ascii")
    rows = [line.split() for line in text.splitlines() if line[0] not in "#>"]
    assert {len(row) for row in rows} == {11}
    assert len({row[1] for row in rows}) == 9
    assert max(len(row[1]) for row in rows) <= 12


def test_edi_files_have_plain_names_that_differ_on_any_disk(profile):
    names = [name for name, _ in through("edi", profile)[2]]
    assert len({name.lower() for name in names}) == 9
    assert not any("/" in name or ".." in name for name in names)


def test_modem_gets_one_rotation_map_positions_and_errors(make_survey):
    survey = make_survey()
    mixed = replace(survey, rotation_deg=10.0 * survey.site, error=survey.error * np.nan)
    back, notes, _ = through("modem", mixed)
    assert set(back.rotation_deg) == {0}
    assert "turned to north" in notes
    assert "floor of 5%" in notes
    # The sites span 16 km at an azimuth of 110°; meridians converge by under 0.1°.
    assert np.ptp(back.site_y_m) == pytest.approx(16e3 * np.sin(np.radians(110)), rel=1e-3)


@pytest.mark.parametrize("to", ["edi", "modem", "occam2d"])
def test_separate_errors_for_resistivity_and_phase_come_back(make_table, to):
    rows = [("rho_xy", 80, 30), ("phase_xy", 50, 1), ("rho_yx", 8, 1), ("phase_yx", -140, 2)]
    table = make_table([("S1", 2.0, *row) for row in rows], [Site("S1", 0.0, 5.0)])
    back = through(to, table)[0]
    for column in ("value", "error"):
        assert by_row(back, column) == pytest.approx(by_row(table, column), rel=1e-8)


def test_occam_has_the_tipper_and_first_quadrant_tm_phases(make_table):
    table = make_table(
        [("A", 2.0, "Zyx", -1 - 1j, 0.1), ("A", 2.0, "Ty", 0.1 - 0.2j, 0.02)], [Site("A", 0.0, 5.0)]
    )
    rows = np.loadtxt(through("occam2d", table)[2][0][1].decode().splitlines()[-4:])
    assert dict(rows[[0, 1, 3], 2:4]) == {3: 0.1, 4: -0.2, 6: 45}


def test_data_that_a_format_cannot_hold_are_refused(make_table):
    with pytest.raises(InputError, match=r"Zdet.*nothing else"):
        data_writer("edi").write(make_table([("A", 1.0, "Zdet", 1j)]), [])
    with pytest.raises(InputError, match="A and B cannot be placed"):
        data_writer("modem").write(make_table([(n, 1.0, "Zxy", 1j) for n in "AB"]), [])


def modem_rows(files):
    lines = files[0][1].decode().splitlines()
    headers = [line[2:] for line in lines if line[0] == ">"]
    return headers, {w[1]: [*map(float, w[4:7])] for w in map(str.split, lines) if w[0] not in "#>"}


def test_modem_is_not_asked_to_turn_data_that_share_the_axes_of_x_and_y(make_survey):
    """The line runs east, so with x to the east it lies along X."""
    north = through("modem", make_survey(line=90))[0]
    back, _, files = through("modem", rotate(north, 90)[0])
    headers, places = modem_rows(files)
    assert float(headers[3]) == 0
    # Meridians converge by under 0.1°, which is 30 m here.
    assert np.subtract(places["S8"], places["S0"]) == pytest.approx([16e3, 0, 0], abs=30)
    assert set(back.rotation_deg) == {90}


@pytest.mark.parametrize("to", ["modem", "modem2d"])
def test_modem_gets_the_depths_of_sites_on_the_sea_floor(to):
    line = build_profile(read_paths([CASES / "seafloor_sites.csv"]).data).data
    back, notes, files = through(to, line)
    assert [place[2] for place in modem_rows(files)[1].values()] == [-80, 350, 1800]
    assert [site.elevation_m for site in back.sites] == [80, -350, -1800]
    assert ("Mod2DMT crashes in TM" in notes) == (to == "modem2d")


def test_elevations_on_land_come_back_from_modem_as_elevations(profile):
    back, _, files = through("modem", profile)
    assert {place[2] for place in modem_rows(files)[1].values()} == {-90}
    assert {(site.z_m, site.elevation_m) for site in back.sites} == {(0, 90)}
    assert "crashes" not in through("modem2d", profile)[1]


def test_an_edi_file_of_a_tipper_has_zrot_and_keeps_a_place_with_no_latitude(make_table):
    site = Site("A", 10.0, 2500.0, 40.0)
    table = make_table([("A", 1.0, name, 0.1j, 0.02, 25.0) for name in ("Tx", "Ty")], [site])
    back, _, files = through("edi", table)
    assert float(files[0][1].decode().partition(">ZROT // 1\n")[2].split()[0]) == 25
    assert back.sites == (site,)
