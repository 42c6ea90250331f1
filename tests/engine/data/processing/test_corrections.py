"""Each repair and correction undoes a fault that was put into known data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.geography.positions import read_positions, write_positions
from tellurix_engine.data.processing.channels import suspected_reversals
from tellurix_engine.data.processing.floors import FloorSettings, floored
from tellurix_engine.data.processing.merging import merge_candidates
from tellurix_engine.data.processing.modes import select_modes
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.processing.thinning import at_period
from tellurix_engine.data.table import DC, DataTable, Site
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.io.survey import read_files
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.registry import METHODS
from tests.engine.data.synthetic import PERIODS_S, line, recording, site_at, te_and_tm, turn, values

CLEAN = line([None] * 7)


def made(table, **settings):
    return build_profile(table, ProfileSettings.parse({"strike_deg": 30} | settings))


def assert_regional(data, site, periods_s=PERIODS_S, rtol=1e-9):
    assert_allclose([values(data, site, c) for c in ("Zxy", "Zyx")], te_and_tm(periods_s), rtol)


def reread(table):
    return read_files([("observed.csv", write_table(table).encode())]).data


@pytest.mark.parametrize("stored_deg", [0, 55])
@pytest.mark.parametrize("channel", ["Ex", "Ey", "Hx", "Hy", "Hz"])
def test_a_reversed_channel_is_repaired(channel, stored_deg):
    table = line([None] * 2)
    e, h = (np.diag([-1 if channel == field + axis else 1 for axis in "xy"]) for field in "EH")
    block = table.value.reshape(2, -1, 6)[1]
    block[:, :4] = (e @ block[:, :4].reshape(-1, 2, 2) @ h).reshape(-1, 4)
    block[:, 4:] = block[:, 4:] @ h * (-1 if channel == "Hz" else 1)
    suspect = {"Ex": ["xy"], "Hy": ["xy"], "Ey": ["yx"], "Hx": ["yx"]}.get(channel)
    assert suspected_reversals(table).get("S1") == suspect
    sensors = {"sensor_azimuth_deg": 0} if stored_deg else {}
    data = made(rotate(table, stored_deg)[0], reversed_channels={"S1": [channel]}, **sensors).data
    assert_regional(data, "S1")
    assert_allclose(values(data, "S1", "Ty"), 0.3 - 0.15j)


def test_a_reversed_phase_is_repaired(make_table):
    table = make_table(
        [("A", 1, "phase_xy", -140), ("A", 1, "phase_yx", 50), ("A", 1, "rho_xy", 9)]
    )
    settings = ProfileSettings(reversed_channels={"A": ["Ex", "Ey"]})
    assert_allclose(build_profile(table, settings).data.value, [40, -130, 9])


def test_declination_brings_the_strike_to_true_north():
    # With x at magnetic north, 12° east, a true strike of 30° is recorded as 18°.
    parts = [recording(site_at(f"S{n}", 2e3 * n), strike=18.0 if n else 35.0) for n in range(4)]
    settings = ProfileSettings(declination_deg=12, site_declination_deg={"S0": -5})
    profile = build_profile(DataTable.join(parts), settings)
    assert profile.strike_deg == pytest.approx(30)
    assert_regional(profile.data, "S0", rtol=1e-6)  # The strike is rounded to a millionth degree.


def test_static_shift_by_hand_and_by_median():
    table = line([None, None, np.diag([2.0, 0.5]), None, None, np.diag([0.3, 1.5]), None])
    by_median = made(table, median_shift=True)
    assert_allclose(by_median.corrected.factors[2], [0.25, 4])
    for site in table.sites:
        assert_regional(by_median.data, site.name)
    by_hand = made(table, static_shift={"S2": [0.25, 4]})
    assert_regional(by_hand.data, "S2")
    before, after = (curves(data)["xy"] for data in (by_hand.measured, by_hand.data))
    assert_allclose(*(curve.rho_error_ohm_m / curve.rho_ohm_m for curve in (before, after)))


def test_a_site_with_no_data_in_the_band_is_not_shifted():
    late = recording(site_at("L", 3e3), 3 * np.eye(2), periods_s=PERIODS_S[10:])
    profile = made(DataTable.join([CLEAN, late]), median_shift=True)
    assert_allclose(profile.corrected.factors, 1)
    assert "not corrected at L" in profile.warnings[0]


def test_broadband_and_long_period_merge_across_axes_and_levels():
    broad = recording(site_at("A", 0), periods_s=PERIODS_S[:14])
    broad = broad.select(~broad.has("Tx", "Ty"))
    long = rotate(recording(site_at("A LP", 40), 2 * np.eye(2), periods_s=PERIODS_S[10:]), 15)[0]
    table = DataTable.join([long, broad, recording(site_at("B", 5e3))])
    assert merge_candidates(table) == [["A", "A LP"]]
    assert len(made(table).data.sites) == 3
    merged = made(table, merge_sites=[["A", "A LP"]], merge_levels=True)
    assert [site.name for site in merged.data.sites] == ["A", "B"]
    assert merged.data.site_y_m[1] == pytest.approx(5e3, abs=0.1)
    assert_regional(merged.data, "A")
    assert len(values(merged.data, "A", "Ty")) == 11
    plain = made(table, merge_sites=[["A", "A LP"]], merge_period_s=11)
    assert "differ by factors of 0.25" in plain.notes[0]
    assert_allclose(values(plain.data, "A", "Zxy") / te_and_tm()[0], 1 + (PERIODS_S > 11))


def test_thinning_keeps_measured_periods_and_never_extrapolates():
    offset = recording(site_at("O", 3e3), periods_s=np.delete(PERIODS_S[4:16] * 1.3, [6, 7]))
    data = made(DataTable.join([CLEAN, offset]), periods_per_decade=2).data
    assert_regional(data, "S0", PERIODS_S[::2])
    # O runs from 0.13 to 73 s, with a gap round 3.2 and 10 s. The bound is curvature × gap² / 8.
    assert_regional(data, "O", PERIODS_S[[6, 8, 14]], rtol=0.02)


def test_thinning_does_not_bring_back_a_masked_point():
    masked = [["S0", 1.0, "Zxy"]]
    data = made(CLEAN, masked=masked, common_periods_s=[0.8, 1.0, 1.2, 10.0, 2e3]).data
    assert data.period_s[(data.site_name == "S0") & data.has("Zxy")].tolist() == [10]
    assert data.period_s[(data.site_name == "S0") & data.has("Zyx")].tolist() == [0.8, 1, 1.2, 10]


def test_a_map_leaves_a_site_blank_at_a_period_it_lacks():
    site, period_s = np.array([0, 0, 1, 1, 2, 2]), np.array([1, 10.5, 1, 9.5, 1, 100])
    assert at_period(site, period_s, 10).tolist() == [1]


def test_bands_proposals_and_exceptions():
    table = rotate(CLEAN, 30)[0]
    table.value[(table.site == 3) & (table.period_s == 10) & table.has("Zyx")] *= -1
    bands = [["*", 100, 1000, "TE"], ["S1", 0, 0.01, "*"]]
    profile = made(
        table, masked_bands=bands, mask_proposed=["quadrant"], unmasked=[["S2", 100, "Zxy"]]
    )
    assert len(profile.data) == len(table) - (7 * 5 - 1) - 6 - 1
    assert len(values(profile.data, "S3", "Zyx")) == 20


@pytest.mark.parametrize("start", [(-30.0, 139.0), (-17.0, 179.95), (45.0, 11.95)])
def test_a_corridor_chooses_sites_across_the_date_line_and_utm_zones(start):
    off = [
        recording(site_at(name, metres, 30, start))
        for name, metres in (("near", 900), ("far", 1100))
    ]
    table = DataTable.join([line([None] * 7, start), *off])
    ends = [site_at("", metres, 120, start) for metres in (-500, 9000)]
    ends = [[end.latitude, end.longitude] for end in ends]
    profile = made(table, line_ends=ends, corridor_width_m=2000)
    assert {site.name for site in profile.data.sites} == {"near", "S0", "S1", "S2", "S3", "S4"}
    assert profile.line_azimuth_deg == pytest.approx(120, abs=0.1)  # The meridians converge.
    assert profile.length_m == pytest.approx(8000, abs=1)


def test_two_sites_at_one_spot_stay_distinct():
    table = DataTable.join([CLEAN, recording(replace(CLEAN.sites[2], name="twin"), 2 * np.eye(2))])
    data = made(table).data
    assert merge_candidates(table) == []
    assert_allclose(values(data, "twin", "Zxy"), 2 * values(data, "S2", "Zxy"))


def test_positions_are_asked_for_and_taken():
    table = replace(CLEAN, sites=(Site("S0"), *CLEAN.sites[1:]))
    with pytest.raises(InputError, match=r"for S0, .* positions"):
        made(table)
    placed = made(table, positions={"S0": [-30, 139]}).data
    assert_allclose(placed.site_y_m, 2000 * np.arange(7), atol=0.1)  # The map's own distortion.
    bare = replace(CLEAN, sites=tuple(Site(site.name) for site in CLEAN.sites))
    metres = {f"S{n}": (0, 100.0 * n) for n in range(7)}
    assert build_profile(bare, ProfileSettings(positions_m=metres)).length_m == 600


@pytest.mark.parametrize(
    "text",
    [
        "A 1, -30.5, -0.25\nB,",
        "a 1\t30:30:00 S\t-0:15",
        "Lon;Station;Elev;Lat\n0,25 W;A 1;12;-30,5\n1;other;2;3",
        write_positions(ProfileSettings(positions={"A 1": (-30.5, -0.25)}), ["B"]),
    ],
)
def test_positions_as_people_write_them(text):
    assert read_positions(text, ["A 1", "B"])[0]["positions"] == {"A 1": [-30.5, -0.25]}


@pytest.mark.parametrize(
    ("text", "message"),
    [("B, 139, -30", "Line 1, site B: 139 is beyond 90"), ("B, 5", "not an angle"), ("C,1,2", "C")],
)
def test_bad_positions(text, message):
    with pytest.raises(InputError, match=message):
        read_positions(text, ["B"])


def test_a_distance_whose_comma_may_mark_thousands_is_refused():
    assert read_positions("site\ty_m\nB\t1,5", ["B"])[0]["positions_m"] == {"B": [0, 1.5]}
    with pytest.raises(InputError, match="1,500 may mark thousands"):
        read_positions("site\ty_m\nB\t1,500", ["B"])


def test_the_survey_is_not_altered_and_a_saved_profile_is_not_corrected_again():
    table = line([turn(10 * n) * (1 + n % 3) for n in range(7)], noise=0.02)
    before = write_table(table)
    settings = {"declination_deg": 5, "reversed_channels": {"S1": ["Hz"]}, "median_shift": True}
    first = made(table, decompose=True, periods_per_decade=3, **settings).data
    assert write_table(table) == before
    assert write_table(build_profile(reread(first)).data) == write_table(first)
    assert "applied twice" in made(reread(first), strike_deg=35, **settings).warnings[-1]


def test_floors_by_component_and_for_resistivity_and_phase():
    table = replace(rotate(CLEAN, 30)[0], error=np.full(len(CLEAN), np.nan))
    own = {"Zyx": 0.02, "Zxx": 0.2, "rho_xy": 0.3, "Ty": 0.04}
    found = floored(table, FloorSettings(component_floors=own))
    z = gather(found, ("rho_xy", "phase_xy", "Zyx", "Zxx", "Zyy", "Tx", "Ty"))
    te, tm = te_and_tm(z.period_s)
    rho, mean = np.abs(te) ** 2 * z.period_s / (8e-7 * np.pi**2), np.sqrt(np.abs(te * tm))
    assert_allclose(z.value[:, :2].T, [rho, np.angle(te, deg=True)])
    expected = [0.3 * rho, np.degrees(0.05), 0.02 * abs(tm), 0.2 * mean, 0.05 * mean, 0.02, 0.04]
    assert_allclose(z.error.T, np.broadcast_arrays(*expected))
    assert not found.has("Zxy").any()


@pytest.mark.parametrize("modes", [["TE", "TM"], ["full", "tipper"], ["det", "TM"]])
def test_floors_change_nothing_the_second_time(modes):
    floors = FloorSettings(rho_floor=0.2, phase_floor_deg=1.5, component_floors={"Zyy": 0.3})
    data = made(line([turn(60)] * 2, noise=0.02)).data
    first = floored(select_modes(data, modes)[0], floors)
    second = floored(select_modes(build_profile(reread(first)).data, modes)[0], floors)
    assert write_table(second) == write_table(first)


def test_dc_soundings_are_left_out(make_table):
    spacings = {"ab2_m": np.array([10.0]), "mn2_m": np.array([1.0])}
    dc = replace(make_table([("VES", np.inf, DC, 50)]), extra=spacings)
    profile = made(DataTable.join([dc, CLEAN]))
    assert (len(profile.data), profile.notes[0][-4:]) == (len(CLEAN), "VES.")
    with pytest.raises(InputError, match="only DC"):
        made(dc)


def test_no_method_has_a_setting_that_the_profile_would_take():
    for method in METHODS.values():
        shared = method.settings.fields().keys() & ProfileSettings.fields().keys()
        assert shared == {"prepare", "skip_steps"}, "which both are given"
