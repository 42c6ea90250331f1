"""What must hold whatever the format: values, repairs, gaps, cuts and damage."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tellurix_engine.data.processing.floors import apply_floors
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.io.survey import known_formats, read_files
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.io.writers import DATA_WRITERS
from tests.engine.io import format_samples as samples
from tests.engine.io.format_samples import NAMES, OHM, WRITERS, Sounding, assert_holds, read

TRUTH = Sounding()
PLACED = [kind for kind in WRITERS if kind != "MARE2DEM data"]
every_format = pytest.mark.parametrize("kind", WRITERS)


def held_by(kind):
    return ("Zxy", "Zyx", "Ty") if kind == "MARE2DEM data" else NAMES


@every_format
def test_values_units_errors_and_place(kind):
    survey = read_files([("misnamed.txt", WRITERS[kind](TRUTH).encode())])
    assert_holds(survey.data, TRUTH, held_by(kind))
    assert survey.files[0].format == kind.removesuffix(" spectra")
    (site,) = survey.data.sites
    assert site.name == "A 1"
    if kind in PLACED:
        assert (site.latitude, site.longitude) == (-30.25, -0.5)
    else:
        assert (site.x_m, site.y_m, site.z_m) == (0, 1500.5, 20)


def with_decimal_commas(text):
    """As a German locale saves it. IDs, keywords and the XML declaration keep their points."""
    if re.match(r"Station|\$", text):
        text = text.replace(",", ";")
    return re.sub(r"(?<=\d)\.(?=\d+E)", ",", text)


REPAIRS = {
    "UTF-16": (lambda text: text.encode("utf-16"), "UTF-16"),
    "UTF-16 with no mark": (lambda text: text.encode("utf-16-be"), "UTF-16"),
    "byte-order mark": (lambda text: text.encode("utf-8-sig"), ""),
    "code page": (lambda text: ("# Müritz, 20°\n" + text).encode("cp1252"), "Windows-1252"),
    "CRLF": (lambda text: text.replace("\n", "\r\n"), ""),
    "CR": (lambda text: text.replace("\n", "\r"), ""),
    "capitals": (str.upper, ""),
    "small letters": (lambda text: text.lower().replace("a 1", "A 1"), ""),
    "D exponents": (lambda text: re.sub(r"E(?=[-+]\d)", "D", text), "D exponents"),
    "decimal commas": (with_decimal_commas, "decimal points"),
    "title": (lambda text: "Survey of the northern line\n\n" + text, ""),
    "empty rows": (lambda text: text.replace("\n", "\n\n"), ""),
    "trailing spaces": (lambda text: text.replace("\n", " \t\n"), ""),
    "tabs": (lambda text: re.sub(r"(?<!A) +", "\t", text), ""),
    "no last line end": (str.rstrip, ""),
}


@every_format
@pytest.mark.parametrize("repair", REPAIRS)
def test_files_as_people_save_them(kind, repair, same_rows):
    change, note = REPAIRS[repair]
    table, notes = read(change(WRITERS[kind](TRUTH)))
    assert table is not None, notes
    same_rows(table, read(WRITERS[kind](TRUTH))[0])
    assert note in notes


@pytest.mark.parametrize("kind", [k for k in WRITERS if k not in ("Zonge avg", "table of curves")])
def test_numbers_that_run_together(kind):
    table, notes = read(re.sub(r"(E[-+]\d\d) (?=[-\d])", r"\1", WRITERS[kind](TRUTH)))
    assert_holds(table, TRUTH, held_by(kind))
    assert "ran together" in notes


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("EDI", "// 4", "// 9"),
        ("EDI", "NFREQ=4", "NFREQ=9"),
        ("EDI spectra", "NFREQ=4", "NFREQ=9"),
        ("EDI spectra", "// 49", "// 25"),
        ("EMTF XML", 'count="4"', 'count="9"'),
        ("EMTF Z", "frequencies 4", "frequencies 2"),
        ("EMTF Z", "channels 5", "channels 7"),
        ("Jones J", "units\n4", "units\n9"),
        ("Jones J", "units\n4", "units\n2"),
        ("MARE2DEM data", "Frequencies: 4", "Frequencies: 9"),
        ("MARE2DEM data", "Receivers: 1", "Receivers: 2"),
        ("MARE2DEM data", "Data: 24", "Data: 20"),
    ],
)
def test_wrong_counts(kind, old, new):
    clean = WRITERS[kind](TRUTH)
    table, notes = read(clean.replace(old, new))
    assert_holds(table, TRUTH, held_by(kind))
    assert re.search("is wrong|header states", notes)
    assert not re.search("is wrong|header states", read(clean)[1])


@every_format
@pytest.mark.parametrize("order", [[3, 2, 1, 0], [2, 0, 3, 1]])
def test_any_order_keeps_the_tipper_with_its_impedances(kind, order):
    assert_holds(read(WRITERS[kind](TRUTH.in_order(order)))[0], TRUTH, held_by(kind))


@every_format
def test_a_period_that_is_given_twice_counts_once(kind):
    table, notes = read(WRITERS[kind](TRUTH.in_order([0, 1, 2, 1, 3])))
    assert_holds(table, TRUTH, held_by(kind))
    assert "twice" in notes


@every_format
def test_two_estimates_of_a_period_both_stay(kind):
    twice = replace(TRUTH, period_s=np.array([0.25, 2, 2, 125]))
    table, notes = read(WRITERS[kind](twice))
    assert_holds(table, twice, held_by(kind))
    assert "differing estimates at 1 period" in notes


@every_format
@pytest.mark.parametrize(("letter", "name"), [("T", "tipper"), ("Z", "impedance")])
def test_all_zeros_are_missing(kind, letter, name):
    zeroed = replace(TRUTH, value=TRUTH.value * [each[0] != letter for each in NAMES])
    table, notes = read(WRITERS[kind](zeroed))
    assert_holds(table, TRUTH, [each for each in held_by(kind) if each[0] != letter])
    assert f"The {name} is all zeros" in notes


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if kind != "EDI spectra"])
def test_zero_errors_fall_back_on_the_floor(kind):
    table, notes = read(WRITERS[kind](replace(TRUTH, error=0 * TRUTH.error)))
    assert np.isnan(table.error).all()
    assert "the floor will stand in" in notes
    floored = apply_floors(table, 0.05, 0.02)
    assert floored.error[floored.has("Zxy")] == pytest.approx(0.05 * OHM * abs(TRUTH.value[:, 1]))


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if kind != "EDI spectra"])
def test_the_usual_mark_for_a_gap_is_not_data(kind):
    value, error = TRUTH.value.copy(), TRUTH.error.copy()
    value[1, 1], error[2, :2] = 1e32 / (OHM if kind in ("Jones J", "MARE2DEM data") else 1), 1e40
    table, notes = read(WRITERS[kind](replace(TRUTH, value=value, error=error)))
    assert table.period_s[table.has("Zxy")] == pytest.approx([0.25, 16, 125])
    assert np.isnan(table.error[table.has("Zxy")]).tolist() == [False, True, False]
    assert "1 empty value" in notes


@pytest.mark.parametrize("kind", PLACED)
def test_zero_zero_is_no_position(kind):
    (site,) = read(WRITERS[kind](replace(TRUTH, latitude=0, longitude=0)))[0].sites
    assert (site.latitude, site.longitude) == (None, None)


@pytest.mark.parametrize("kind", ["EDI", "EDI spectra", "EMTF XML", "Jones J", "Zonge avg"])
def test_the_sign_of_an_angle_belongs_to_all_its_parts(kind):
    given = replace(TRUTH, latitude="-30:12:60.00", longitude="-0:30:00")
    (site,) = read(WRITERS[kind](given))[0].sites
    assert (site.latitude, site.longitude) == pytest.approx((-30.216667, -0.5), abs=1e-6)


def test_sites_of_one_name_and_place_stay_distinct_with_their_own_periods():
    files = [(kind, WRITERS[kind](TRUTH).encode()) for kind in PLACED]
    files.append(("short", samples.edi(TRUTH.in_order([0, 3])).encode()))
    table = read_files(files).data
    assert [site.name for site in table.sites] == ["A 1", *(f"A 1_{n}" for n in range(2, 9))]
    assert set(table.period_s[table.site == 7]) == {0.25, 125}
    assert read(write_table(table))[0].sites == table.sites


@pytest.mark.parametrize("kind", PLACED)
def test_stored_rotations_are_honoured(kind):
    """The case worked by hand, from axes at −20°: a turn of 30° ends at 10°."""
    value = np.tile([0, 2, -1, 0, 1, 0], (4, 1)) * (1 + 1j)
    table, _ = read(WRITERS[kind](replace(TRUTH, value=value, rotation_deg=-20.0)))
    turned = rotate(table, 10)[0]
    expected = np.array([0.433, 1.75, -1.25, -0.433, 0.866, -0.5]) * (1 + 1j)
    assert turned.value[:6] / samples.UNIT == pytest.approx(expected, abs=1e-4)
    back = rotate(turned, -20)[0]
    assert back.value == pytest.approx(table.value, abs=1e-12)
    assert set(back.rotation_deg) == {-20}


@every_format
def test_an_undeclared_time_sign_is_corrected(kind):
    flipped = replace(TRUTH, value=TRUTH.value.conj())
    table, notes = read(WRITERS[kind](flipped))
    assert_holds(table, TRUTH, held_by(kind))
    assert "those of exp(−iωt)" in notes
    assert "iωt" not in read(WRITERS[kind](TRUTH))[1]


# Where a cut leaves a proper file: after a whole line of a table, and after the impedances of a
# format that does not announce its tipper.
UNSEEN_CUTS = {"table of curves": 1, "Jones J": 1, "Zonge avg": 1}


@pytest.mark.parametrize("kind", [*WRITERS, "EDI curves"])
def test_a_file_cut_short_is_never_read_as_whole(kind):
    text = WRITERS.get(kind, samples.edi_curves)(TRUTH.in_order([0, 1]))
    whole, silent = write_table(read(text)[0]), set()
    for length in range(len(text)):
        table, notes = read(text[:length])
        if table is not None and write_table(table) != whole and "cut short" not in notes:
            silent.add(text[:length].rstrip(" \n$"))
    assert len(silent) == UNSEEN_CUTS.get(kind, 0), [cut[-60:] for cut in silent]


WORDS = rb"""> // = , ; " ' - . e 0 9 -999 nan inf 1e308 1e-320 1e999 99999999999 * : # $ ! % & < />
ROT= EMPTY= >END >FREQ >ZROT >SPECTRA >RHOXY >HEAD LAT= ELEV= real site phase_yx rho_a freq log10
period: ZXY RXY ZTM $Rx.Cmp= $Rx.Stn= <Z> </Period> &#0; Hz Data:""".split()
INSERTS = st.sampled_from([*WORDS, b"", b" ", b"\n", b"\r", b"\xff", b"\0"]) | st.binary(max_size=4)
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["bytes", "word", "word", "line", "copy"]),
        st.integers(0, 100_000),
        st.sampled_from([0, 0, 1, 2, 3, 4, 20, 100_000]),
        INSERTS,
    ),
    min_size=1,
    max_size=4,
)


def damaged(content, edits):
    for unit, position, size, inserted in edits:
        if unit == "bytes":
            position %= len(content) + 1
            content = content[:position] + inserted + content[position + size :]
            continue
        pieces = re.split(rb'([\s,=<>"]+)' if unit == "word" else rb"(\n)", content)
        position = 2 * position % (len(pieces) + 1)
        if unit == "copy":
            pieces[position:position] = pieces[position : position + 2 * size]
        else:
            pieces[position] = inserted
        content = b"".join(pieces)
    return content


def seeds():
    short = TRUTH.in_order([0, 1])
    texts = {kind: write(short) for kind, write in WRITERS.items()}
    table = read(texts["MARE2DEM data"])[0]
    texts |= {
        "EDI curves": samples.edi_curves(short),
        "data table": write_table(read(texts["EDI"])[0]),
        "curves by spaces": "# T(s) rho err phase err\n1 10.5 1 45 2\n2 11.5 1 44 2\n",
        "DC": "ab2_m,mn2_m,rho_a,rho_a_err\n3,0.5,33.5,3\n5,0.5,12.5,1\n",
        "airborne": "y_m,coils,frequency_hz,separation_m,altitude_m,inphase_ppm,quadrature_ppm\n"
        "0,coplanar,900,8,30,335.1,534.0\n5,coaxial,900,8,31,-83.4,-132.1\n",
        "line file": "/FREQUENCY\n/ 900 7200\n/COILGEOMETRY\n/ 1 1\n/COILSEPERATION\n/ 8 8\n"
        "/ LON LAT H_LASER REAL_1 QUAD_1 REAL_2 QUAD_2\nLine 7\n7.5 53.7 30 335 534 1533 1096\n"
        "7.5 53.701 31.5 330 530 1500 1090\n",
        "J curves": "A\nRXY\n1\n1 9 45 10 8 47 43 1 1\nRYX\n1\n1 9 45 10 8 47 43 1 1\n",
    }
    files = {kind: text.encode() for kind, text in texts.items()}
    for name in ("wsinv3dmt.data", "femtic_observe.dat", "ves_side_by_side.csv"):
        files[name] = (samples.CASES / name).read_bytes()
    for name in ("modem", "modem2d", "occam2d"):
        files[name] = DATA_WRITERS[name].write(table, [])[0][1]
    return files | {"zip": samples.zipped({"a.edi": texts["EDI"]})}


SEEDS = seeds()


def assert_sound(survey):
    assert all(file.notes for file in survey.files if file.status != "read")
    if (table := survey.data) is not None:
        assert set(table.site) == set(range(len({site.name for site in table.sites})))
        assert np.isfinite([table.value, table.rotation_deg]).all()
        assert np.isfinite(table.magnetotelluric.period_s).all()
        assert (table.period_s > 0).all()
        assert not ((table.error <= 0) | np.isinf(table.error)).any()
        assert read(write_table(table))[0] is not None


def test_control_characters_in_a_name_do_not_spoil_the_written_table():
    spoilt = re.sub(rb'DATAID="?[^"\n]*"?', b'DATAID="\x01\x01\x01"', SEEDS["EDI curves"])
    survey = read_files([("a", spoilt)])
    assert survey.data.sites[0].name == "\ufffd" * 3
    assert_sound(survey)


def test_every_format_is_fuzzed():
    reports = (report for seed in SEEDS.items() for report in read_files([seed]).files)
    fuzzed = {report.format for report in reports if report.sites}
    assert fuzzed == {format.name for format in known_formats()}


@pytest.mark.parametrize("kind", SEEDS)
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(edits=EDITS)
def test_damaged_files_give_sound_data_or_a_reason(kind, edits):
    assert_sound(read_files([("a", damaged(SEEDS[kind], edits))]))
