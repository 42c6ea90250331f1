"""ModEM and Occam2D data files: as their programs write them, and as people then save them."""

import json
import random
import re

import numpy as np
import pytest

from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.processing.profile import build_profile
from tellurix_engine.io.survey import read_files, read_paths

MU_0 = 4e-7 * np.pi
FIELD_UNIT = 1e3 * MU_0


def block(kind, rows, sign="+", units="[mV/km]/[nT]", angle=20.0, counts="2 3"):
    head = ["# A title", "# Period(s) Code GG_Lat GG_Lon X(m) Y(m) Z(m) Component Real Imag Error"]
    head += [f"> {kind}", f"> exp({sign}i\\omega t)", f"> {units}", f"> {angle}", "> -30.0 139.0"]
    return "\n".join([*head, f"> {counts}", *rows, ""])


def rows_of(values, scale=1.0):
    return [
        f"{period:.4E} S{k} -30.0{k}0 139.0{k}0 {-1100.0 * k:.3f} {960.0 * k:.3f} -5.000 {name} "
        f"{value.real * scale:.6E} {value.imag * scale:.6E} {0.25 * scale:.6E}"
        for k in (1, 2, 3)
        for period in (0.1, 10.0)
        for name, value in values.items()
    ]


TIPPER = block("Full_Vertical_Components", rows_of({"TX": 0.1 + 0.2j, "TY": -0.3j}), units="[]")
MODEM = block("Off_Diagonal_Impedance", rows_of({"ZXY": 3 + 4j, "ZYX": -5 - 12j})) + TIPPER


def occam(data=((1, 2.0, 0.0434), (2, 45.0, 2.865), (5, 1.0, 0.0434), (6, 30.0, 2.865))):
    rows = [f"{s} {f} {t} {d:.4f} {e:.4f}" for s in (1, 2) for f in (1, 2) for t, d, e in data]
    return "\n".join(
        [
            "FORMAT:           OCCAM2MTDATA_1.0",
            "TITLE:            A line, Profile=97.0 deg, Strike=7.5 deg",
            *("SITES:            2", "  West end", "  B", "OFFSETS (M):", " -250.0", " 1500.5"),
            *("FREQUENCIES:      2", " 1.0000E+01", " 1.0000E-01"),
            f"DATA BLOCKS:      {len(rows)}",
            "SITE FREQ TYPE DATUM ERROR",
            *rows,
            "",
        ]
    )


def read(text):
    survey = read_files([("any.txt", text if isinstance(text, bytes) else text.encode())])
    return survey.data, " ".join(survey.files[0].notes)


@pytest.mark.parametrize(
    ("units", "per_ohm"),
    [("[mV/km]/[nT]", 1 / FIELD_UNIT), ("[V/m]/[T]", 1 / MU_0), ("Ohm", 1), ("[V/m]/[A/m]", 1)],
)
@pytest.mark.parametrize("sign", "+-")
def test_modem_units_time_sign_and_orientation(units, per_ohm, sign):
    stored = complex(3, 4 if sign == "+" else -4)
    data, _ = read(block("Full_Impedance", rows_of({"ZXY": stored}, per_ohm), sign, units))
    # The file has seven digits.
    np.testing.assert_allclose(data.value, 3 + 4j, rtol=1e-6)
    np.testing.assert_allclose(data.error, 0.25, rtol=1e-6)
    assert set(data.rotation_deg) == {20.0}
    site = data.sites[1]
    assert (site.x_m, site.y_m, site.z_m, site.latitude) == (-2200, 1920, -5, -30.02)


def test_a_modem_tipper_is_conjugated_but_not_scaled():
    data, _ = read(TIPPER.replace("exp(+", "exp(-"))
    assert set(data.value[data.has("Tx")]) == {0.1 - 0.2j}


@pytest.mark.parametrize(("xy", "yx"), [(50, -140), (50, 40), (-50, 140), (-50, -40), (50, 220)])
def test_modem_phases_come_to_our_quadrants(xy, yx):
    values = {"RHOXY": 100, "PHSXY": xy, "RHOYX": 10, "PHSYX": yx}
    rows = [f"1.0 A 0 0 0 0 0 {name} {value} 2.0" for name, value in values.items()]
    data, _ = read(block("Off_Diagonal_Rho_Phase", rows, units="[]", counts="1 1"))
    assert data.value.tolist() == [100, 50, 10, -140]


def test_modem_switched_off_data_and_other_blocks_are_left_out_with_notes():
    text = MODEM.replace("2.500000E-01", "1.000000E+12", 1)
    data, notes = read(block("Phase_Tensor", ["1.0 S1 0 0 0 0 0 PTXX 1.0 0.1"]) + text)
    assert len(data) == 23
    assert "switches off 1 value" in notes
    assert "Phase_Tensor" in notes


def test_modem_2d_trusts_y_over_latitudes_that_contradict_it():
    rows = rows_of({"TE": 3 + 4j})
    located = build_profile(read(block("TE_Impedance", rows, angle=0))[0]).data
    # As written, the longitudes would put the sites 964 m apart.
    assert located.sites[0].latitude == pytest.approx(-30.01, abs=1e-4)
    assert located.site_y_m == pytest.approx([0, 960, 1920], abs=0.05)
    data, notes = read(block("TE_Impedance", rows, angle=90))
    assert (data.sites[0].latitude, data.sites[0].y_m, data.component[0]) == (None, 960, "Zxy")
    assert "only X and Y are kept" in notes


def test_modem_sites_that_share_a_code_stay_distinct():
    data, notes = read(MODEM.replace(" S2 ", " S1 "))
    assert [site.name for site in data.sites] == ["S1", "S1_2", "S3"]
    assert "another position" in notes


def test_occam_resistivity_and_phase_with_one_error_are_an_impedance():
    data, _ = read(occam())
    assert [(s.name, s.y_m) for s in data.sites] == [("West end", -250), ("B", 1500.5)]
    assert set(data.rotation_deg) == {7.5}
    size = np.sqrt(2 * np.pi * 10 * MU_0 * np.array([100, 10]))
    np.testing.assert_allclose(data.value[:2], size * np.exp(1j * np.radians([45, -150])))
    # 0.0434 decades and 2.865° are 5% of |Z| to three digits.
    np.testing.assert_allclose(data.error[:2], 0.05 * size, rtol=1e-3)


def test_occam_keeps_separate_errors_and_reads_every_type():
    given = [(1, 2.0, 0.2), (2, 45.0, 1.0), (10, 30.0, 3.0), (6, 40.0, 2.0), (3, 0.1, 0.02)]
    data, notes = read(occam([*given, (4, -0.2, 0.03), (11, 1, 0.1), (12, 2, 0.1), (7, 1, 1)]))
    first = data.select((data.site == 0) & (data.period_s < 1))
    assert dict(zip(first.component, zip(first.value, first.error, strict=True), strict=True)) == {
        "rho_xy": (100, pytest.approx(100 * 0.2 * np.log(10))),
        "phase_xy": (45, 1),
        "rho_yx": (30, 3),
        "phase_yx": (-140, 2),
        "Ty": (0.1 - 0.2j, 0.03),
        "Zxx": (1 + 2j, 0.1),
    }
    assert "type 7" in notes


SAVED_AS = {
    "lower case": lambda text: re.sub(r"S\d|West end|B\n|(.)", _lowered, text),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CR line ends": lambda text: text.replace("\n", "\r"),
    "D exponents": lambda text: re.sub(r"(?<=\d)E(?=[-+])", "D", text),
    "numbers run together": lambda text: re.sub(r"(?<=\d{2}) -(?=\d)", "-", text),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text),
    "semicolons": lambda text: re.sub(r"(?m)^\d.*", lambda row: row[0].replace(" ", ";"), text),
    "empty rows": lambda text: text.replace("\n", "\n\n"),
    "a title": lambda text: "Sent on Monday\n" + text,
    "no last line end": str.rstrip,
    "counts too low": lambda text: text.replace("> 2 3", "> 1 1").replace("  16\n", "  9\n"),
    "counts too high": lambda text: text.replace("> 2 3", "> 9 9").replace("  16\n", "  99\n"),
}


def _lowered(found):
    return found[1].lower() if found[1] else found[0]


@pytest.mark.parametrize("clean", [MODEM, occam()], ids=["modem", "occam"])
@pytest.mark.parametrize("change", SAVED_AS)
def test_files_as_people_save_them_give_the_clean_result(clean, change, same_rows):
    saved = SAVED_AS[change](clean)
    data, notes = read(saved)
    same_rows(data, read(clean)[0])
    if saved != clean and change.startswith(("counts", "D ", "decimal", "numbers", "no last")):
        assert notes


@pytest.mark.parametrize("whole", [TIPPER, occam()], ids=["modem", "occam"])
def test_a_file_cut_anywhere_is_refused_or_said_to_be_in_doubt(whole):
    for end in range(len(whole) - 1):
        data, notes = read(whole[:end])
        assert data is None or "cut short" in notes, end


@pytest.mark.parametrize("clean", [MODEM, occam()], ids=["modem", "occam"])
def test_damage_gives_data_or_a_report_and_never_an_exception(clean):
    chance = random.Random(5)
    junk = ["", " ", "\n", "-", ">", "#", "nan", "inf", "1e999", "0", "-1", "9" * 30, "*", "é", ","]
    refused = 0
    for _ in range(500):
        words = re.split(r"(\s)", clean)
        for _ in range(chance.randint(1, 4)):
            words[chance.randrange(len(words))] = chance.choice(junk + words[:40])
        data, notes = read("".join(words))
        refused += data is None
        assert notes if data is None else np.isfinite(data.value).all()
    assert 0 < refused < 500


@pytest.mark.parametrize(
    "name",
    [
        *(f"modem/{n}.dat" for n in ("paralana_3d", "cascadia_3d_ohm", "cascadia_3d_tipper")),
        "modem/block2_2d.dat",
        "occam2d/OccamDataFile.dat",
    ],
)
def test_real_files_read_to_their_listed_values(outside, name):
    folder = outside / "data" / "formats"
    listed = json.loads((folder / "expected.json").read_text())["files"][name]
    data = read_paths([folder / name]).data
    site, at = data.sites[0], listed["at"]
    assert (len(data.sites), site.name) == (listed["n_stations"], listed["station"])
    assert (site.latitude, site.longitude) == (listed["latitude"], listed["longitude"])
    assert set(data.rotation_deg) == {at["rotation_deg"]}
    for part in ("xy", "yx"):
        curve = curves(data.select(data.site == 0))[part]
        (k,) = np.flatnonzero(np.isclose(curve.period_s, at["period_s"], rtol=1e-3))
        # The tolerances are those of the list.
        assert curve.rho_ohm_m[k] == pytest.approx(at[f"rho_{part}"], rel=1e-3)
        assert curve.phase_deg[k] == pytest.approx(at[f"phase_{part}"] % 180, abs=0.05)
