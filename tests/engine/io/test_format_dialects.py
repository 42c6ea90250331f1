"""What is particular to each format. Tolerances allow for files written with eight digits."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tellurix
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.numbers import read_numbers
from tests.engine.io import format_samples as samples
from tests.engine.io.format_samples import NAMES, OHM, Sounding, assert_holds, read

TRUTH = Sounding()


def column(table, component):
    rows = table.has(component)
    return table.value[rows], table.error[rows]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5D+02 -2d-1", [150, -0.2]),
        ("1.5-2.5E-01-3.0E+004.0E+00", [1.5, -0.25, -3, 4]),
        ("0.1234567-101 1.5-999", [0.1234567e-101, 1.5, -999]),
        ("1,5; −2,25", [1.5, -2.25]),
        ("1,2,3", [1, 2, 3]),
        ("1.0,2.0", [1, 2]),
        ("**** -1.#IND00 NaN", [np.nan] * 3),
    ],
)
def test_numbers(text, expected):
    np.testing.assert_array_equal(read_numbers(text, 1, []), expected)


@pytest.mark.parametrize("word", ["1_0", "1.2.3", "4x"])
def test_a_word_that_is_no_number_is_placed(word):
    with pytest.raises(InputError, match=f"Line 8: '{word}' is not a number"):
        read_numbers(f"1.0\n{word}", 7, [])


@pytest.mark.parametrize(("names", "channels"), [(NAMES[4:], "HX HY HZ"), (NAMES[:4], "HX EX")])
@pytest.mark.parametrize("end", [">END\n", ""])
def test_edi_with_only_a_tipper_or_only_impedances(names, channels, end):
    text = samples.edi(TRUTH, names, channels).replace(">END\n", end)
    assert_holds(read(text)[0], TRUTH, names)


@pytest.mark.parametrize("decades", [False, True])
@pytest.mark.parametrize("end", [">END\n", ""])
def test_edi_with_only_resistivity_and_phase(decades, end):
    table, notes = read(samples.edi_curves(TRUTH, decades).replace(">END\n", end))
    z, error = TRUTH.value[:, 2], TRUTH.error[:, 2]
    rho = 0.2 * TRUTH.period_s * abs(z) ** 2
    assert_allclose(column(table, "rho_yx"), [rho, 2 * rho * error / abs(z)], rtol=1e-6)
    assert_allclose(column(table, "phase_yx")[0], np.angle(z, deg=True), rtol=1e-6)
    assert set(table.rotation_deg) == {20}
    assert ("decades" in notes) == decades


def test_edi_spectra_with_no_end():
    assert_holds(read(samples.edi_spectra(TRUTH).replace(">END\n", ""))[0], TRUTH)


@pytest.mark.parametrize(
    ("kinds", "bias"),
    [
        ("HX HY EX EY HX HY", 1),
        ("EY EX HY HX RX RY", 1),
        ("HX HY EX EY EX EY", 1),
        ("HX HY EX EY", 0.8),
    ],
)
def test_a_remote_reference_removes_the_bias_and_errors_match_the_scatter(kinds, bias):
    """Noise with a quarter of the power of H pulls a single site's estimate down to 1 / 1.25."""
    rng, trials, averages = np.random.default_rng(1), 300, 200

    def noise(size):
        return size * rng.normal(size=(trials, 2, averages, 2)) @ [1, 1j]

    z, h = TRUTH.value[0, :4].reshape(2, 2), noise(1)
    local = np.hstack([h + noise(0.5), z @ h + noise(3)])
    order = [["HX", "HY", "EX", "EY"].index(kind) for kind in kinds.split()[:4]]
    fields = np.hstack([local[:, order], 2j * h + noise(1)])[:, : len(kinds.split())]
    powers = fields @ fields.conj().swapaxes(1, 2) / averages
    many = replace(TRUTH, period_s=np.arange(1.0, trials + 1))
    value, error = column(
        read(samples.spectra_file(many, kinds.split(), powers, averages))[0], "Zxy"
    )
    # Four standard errors of 300 trials: 1% on the mean, and 12% on the scatter.
    assert value.mean() / OHM == pytest.approx(bias * z[0, 1], rel=0.01)
    assert error.mean() == pytest.approx(value.std(), rel=0.12)


def as_sensors_see(s, hx, hy, ex, ey):
    """Measure unit fields along each axis with sensors at these angles from x."""
    h, e = (np.array([[np.cos(a), np.sin(a)] for a in np.radians(p)]) for p in ((hx, hy), (ex, ey)))
    z, t = e @ s.value[:, :4].reshape(-1, 2, 2), s.value[:, None, 4:]
    return replace(s, value=(np.hstack([z, t]) @ np.linalg.inv(h)).reshape(-1, 6))


@pytest.mark.parametrize("angles", [(0, 90, 25, 115), (0, 80, -10, 120), (0, 90, 180, 90)])
def test_sensors_that_point_other_ways(angles):
    seen = as_sensors_see(TRUTH, *angles)
    hx, hy, ex, ey = np.add(angles, 15)
    z_file = samples.emtf_z(replace(seen, rotation_deg=5), (hx, hy, 0, ex, ey))
    layout = "".join(
        f'<Sensor name="{name}" orientation="{angle + 20}"/>'
        for name, angle in zip(("Hx", "Hy", "Ex", "Ey"), angles, strict=True)
    )
    xml = samples.emtf_xml(seen).replace("<Data", f"<InputChannels>{layout}</InputChannels><Data")
    for text in (z_file, xml.replace("orthogonal", "sitelayout")):
        table, notes = read(text)
        assert_allclose(table.value, (TRUTH.value * samples.UNIT).ravel(), rtol=1e-5)
        assert set(table.rotation_deg) == {20}
        assert "The sensors point to" in notes
    assert_holds(read(xml)[0], seen)  # With "orthogonal", the layout is only history.


@pytest.mark.parametrize(("units", "per_field_unit"), [("[V/m]/[T]", 1e3), ("[V/m]/[A/m]", OHM)])
def test_xml_units_and_time_sign(units, per_field_unit):
    scale = np.array([per_field_unit] * 4 + [1] * 2)
    stored = replace(TRUTH, value=TRUTH.value.conj() * scale, error=TRUTH.error * scale)
    text = samples.emtf_xml(stored).replace("[mV/km]/[nT]", units).replace("exp(+", "exp(-")
    assert_holds(read(text)[0], TRUTH)


def test_xml_covariances_stand_in_for_variances():
    covariances = (
        '<Z.INVSIGCOV><value output="Hy" input="Hy">4 0</value></Z.INVSIGCOV>'
        '<Z.RESIDCOV><value output="Ex" input="Ex">9 0</value></Z.RESIDCOV>'
    )
    text = re.sub(r"(?s)<Z\.VAR.*?</Z\.VAR>", covariances, samples.emtf_xml(TRUTH))
    assert_allclose(column(read(text)[0], "Zxy")[1], np.sqrt(4 * 9 / 2) * OHM)


def test_xml_with_bare_ampersands_a_namespace_and_a_code_page():
    text = samples.emtf_xml(replace(TRUTH, name="Łódź & T < 5")).replace("UTF-8", "ISO-8859-2")
    table, notes = read(text.replace("<EM_TF>", '<EM_TF xmlns="urn:x">').encode("iso-8859-2"))
    assert table.sites[0].name == "Łódź & T < 5"
    assert "bare &" in notes


@pytest.mark.parametrize("stray", [b"\xb0", b"\x81"])  # Windows-1252 lacks the second.
def test_a_stray_byte_in_utf_8_spoils_no_number_and_is_reported(stray):
    table, notes = read(
        b"# 20" + stray + b"\n" + samples.jones(replace(TRUTH, name="Süd")).encode()
    )
    assert table.value.tolist() == read(samples.jones(TRUTH))[0].value.tolist()
    assert "UTF-8" in notes


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "private").write_text("private")
    text = samples.emtf_xml(replace(TRUTH, name="&a;"))
    for entity in ('"aaaa"', f'SYSTEM "{(tmp_path / "private").as_uri()}"'):
        table, notes = read(
            text.replace("<EM_TF>", f"<!DOCTYPE EM_TF [<!ENTITY a {entity}>]><EM_TF>")
        )
        assert table is None
        assert "entities" in notes
    assert read(text)[0].sites[0].name == "&a;"


J_CURVES = """site 12.5
RTE
3
-10 100 45 110 90 47 43 1 1
 10 -50 40 60 40 41 39 1 1
-999 -999 -999 -999 -999 -999 -999 -999 -999
site 12.5
RTM
1
-10 200 50 230 190 53 47 1 -1
"""


def test_j_curves_with_limits_and_rejections():
    table, notes = read(J_CURVES)
    rows = zip(table.period_s, table.component, table.value, table.error, strict=True)
    assert list(rows) == [
        (0.1, "rho_xy", 100, 10),
        (0.1, "phase_xy", 45, 2),
        (0.1, "rho_yx", 200, 20),
        (10, "phase_xy", 40, 1),
    ]
    assert (table.sites[0].name, set(table.rotation_deg)) == ("site", {12.5})
    assert "1 rejected value of RTM" in notes


@pytest.mark.parametrize(
    ("comment", "label", "curve", "unit"),
    [
        ("", "S.I.", "", 1),
        ("", "field units", "", OHM),
        ("#BIRRP Version 5\n", "S.I.", "", OHM),
        ("", "S.I.", "RXY\n1\n1 5 53 6 4 54 52 1 1\n", OHM),
        ("#BIRRP Version 5\n", "field", "RXY\n1\n1 3.17e6 53 6 4 54 52 1 1\n", 1),
    ],
)
def test_j_units_follow_the_files_own_resistivities(comment, label, curve, unit):
    table, _ = read(f"{comment}A\nZXY {label}\n1\n1 3 4 0.5 1\n{curve}")
    assert_allclose(column(table, "Zxy"), [[(3 + 4j) * unit], [0.5 * unit]])


OLD_AVG = """\\ AMTAVG 7.76
$ ASPACE= 50.0m
skp Station Freq Comp Resistivity Phase %Rho sPhz
\\-++------++----++---++----+
 2 100.0 8 ExHy 1.0000e+2 785.4 10.0 20.0
 0 100.0 4 ExHy 1.0000e+2 785.4 10.0 20.0
 2 150.0 8 EyHx 4.0000e+2-2356.2 10.0 *
"""
NEW_AVG = """$Survey.Type=NSAMT
$Unit.Phase=deg
$Rx.Stn=100.0
$GPS.Lat=10
$GPS.Lon=20
$Rx.Cmp=ExHy
Z.mwgt,Freq,ARes.mag,Z.phz,ARes.%err,Z.perr
1,8,100,45,10,1.14592
0,4,100,45,10,1.14592
$Rx.GdpStn=150.0
$Rx.Cmp=Zyxr
1,8,400,-135,10,*
"""


@pytest.mark.parametrize("text", [OLD_AVG, NEW_AVG])
def test_avg_with_many_stations_and_only_resistivities(text):
    table, notes = read(text)
    z = np.sqrt(100 * 8 / 0.2) * OHM * np.exp(0.25j * np.pi)
    assert table.site_name.tolist() == ["100.0", "150.0"]
    assert table.component.tolist() == ["Zxy", "Zyx"]
    assert_allclose(table.value, [z, -2 * z], rtol=1e-5)
    assert_allclose(table.error / abs(table.value), [0.02, 0.05], rtol=1e-5)
    assert table.sites[1].latitude is None
    assert "flag or weight is 0" in notes


MARE2DEM = """Format: EMResp_2.2
Phase Convention: lag
# CSEM Frequencies: 1
0.75
# MT Frequencies: 1
0.1
# MT Receivers: 2
0 100 5 0 0 0
0 200 6 0 0 0 0 0 007
# Data: 7
1 1 1 9 1e-12 1e-13 0 0 ! A CSEM datum
123 1 0 1 2 0.0434294 0 0
104 1 0 1 50 2 0 0
RhoZyx 1 0 2 30 3 0 0
106 1 0 2 40 2 0 0
135 1 0 2 0.5 0.02 0 0
136 1 0 2 90 2 0 0
"""


def test_mare2dem_types():
    table, notes = read(MARE2DEM)
    assert table.component.tolist() == ["rho_xy", "phase_xy", "rho_yx", "phase_yx", "Ty"]
    assert table.site_name.tolist() == ["RX01"] * 2 + ["007"] * 3
    assert_allclose(table.value, [100, 50, 30, -140, 0.5j], atol=1e-12)
    assert_allclose(table.error, [10, 2, 3, 2, 0.02], rtol=1e-5)
    assert set(table.period_s) == {10}
    assert "1 row of other types" in notes


@pytest.mark.parametrize(
    ("write", "old", "new", "message"),
    [
        (samples.edi_spectra, "FREQ=0.5", "FREQ=0", "Block >SPECTRA at line 25 has no usable FREQ"),
        (samples.edi_spectra, "CHTYPE=HY", "CHTYPE=Q", "no channels HX and HY"),
        (samples.edi_spectra, ">HMEAS", ">OTHER", "order of the spectra is unknown"),
        (samples.emtf_xml, "</Site>", "</Place>", "Line 10 is not valid XML"),
        (samples.emtf_xml, "[mV/km]/[nT]", "furlongs", "in 'furlongs'"),
        (samples.emtf_xml, "2.2800000E+01 ", "", "At period '0.25', a value of <Z>"),
        (samples.emtf_z, "2.2800000E+01 ", "", "The period at line 13 has 29 numbers"),
        (samples.emtf_z, "2.2800000E+01", "2.2x", "Line 17: '2.2x' is not a number"),
        (samples.emtf_z, "2 90.00", "2 180.00", "parallel"),
        (samples.emtf_z, "frequencies 4", "frequencies 9", "or correct the count"),
        (samples.jones, "ZYY", "ZXY", "Line 24: ZXY repeats the block at line 12"),
        (samples.jones, "ZXX", "?", "Line 8 has data, but no type"),
        (samples.jones, "= 20.0", "= north", "AZIMUTH is 'north'"),
        (samples.zonge, "4.0000000E+00", "4,0", "Line 8 has 6 values for 5 columns"),
        (samples.zonge, "4.0000000E+00", "0", "has a period of inf s"),
        (samples.mare2dem, "113 2 0 1", "113 2 0 5", "Line 18 refers to receiver 5"),
        (samples.mare2dem, "MT Freq", "CSEM Freq", "Only MT data are read"),
    ],
)
def test_bad_files_name_cause_and_place(write, old, new, message):
    table, notes = read(write(TRUTH).replace(old, new))
    assert table is None
    assert message in notes


@pytest.mark.parametrize("stray", [b"\xe9", b"\x81"])
@pytest.mark.parametrize(
    "head",
    [
        "\ufeffsite,period_s,rho_xy,phase_xy,rho_yx,phase_yx",
        "site,period_s,rho_xy,phase_xy,Δrho_xy,Δphase_xy",
        "site,period_s,rho_xy,phase_xy,ρ_yx,φ_yx",
    ],
)
def test_a_stray_byte_never_costs_a_table_a_column(head, stray, tmp_path):
    (path := tmp_path / "a.csv").write_bytes(f"{head}\nA,1,100,45,20,5\n# caf".encode() + stray)
    with pytest.raises(InputError, match="mixes UTF-8"):
        tellurix.read(path)
