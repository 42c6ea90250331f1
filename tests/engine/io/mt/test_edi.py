"""EDI files. A tolerance of 1e-12 allows for rounding alone."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.mt.edi.writer import write_edi
from tellurix_engine.io.survey import read_files

OHM = 4e-4 * np.pi  # 1 mV/km/nT is 1e-6 V/m over 1e-9 T / μ₀.


def read(text, encoding="utf-8"):
    survey = read_files([("a.edi", text.encode(encoding))])
    return survey.data, " ".join(survey.files[0].notes)


def with_block(text, name, numbers):
    return re.sub(rf"(>{name} // 3\n).*", rf"\g<1> {numbers}", text)


def test_values_units_and_order(edi_text):
    table, notes = read(edi_text)
    xy, ty = table.select(table.has("Zxy")), table.select(table.has("Ty"))
    assert xy.period_s.tolist() == [0.1, 1, 10]
    assert_allclose(xy.value / OHM, [2.2 - 2j, 2.1 - 2j, 2.3 - 2j], rtol=1e-12)
    assert_allclose(xy.error / OHM, [0.3, 0.2, 0.4], rtol=1e-12)
    assert ty.value.tolist() == [6.2 - 6j, 6.1 - 6j, 6.3 - 6j]
    assert xy.rotation_deg.tolist() == ty.rotation_deg.tolist() == [10, 5, 15]
    assert "no >TROT" in notes
    assert table.sites == (Site("A 1", None, None, 0, pytest.approx(-30 - 13 / 60), -0.5, 42),)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.lower().replace("a 1", "A 1"),
        lambda text: text.replace("2.1 2.2", "0.21D+01 0.22d1"),
        lambda text: text.replace("-2.0 -2.0", "-2.0-2.0"),
        lambda text: text.replace("2.1 2.2", "2.1E+002.2E+00"),
        lambda text: text.replace("2.1 2.2 2.3", "2.1, 2.2,\n>! remark !\n 2.3"),
        lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text),
        lambda text: text.replace("// 3\n", "//3 "),
        lambda text: text.replace("// 3", "// 7"),
        lambda text: text.replace("// 3", ""),
        lambda text: text.replace(">END\n", ""),
        lambda text: text.replace("\n L", "  L").replace("=", " = ").replace("> = ", ">="),
        lambda text: text.replace(" LAT", ">=DEFINEMEAS\n REFLAT").replace(
            " LONG=-0:30:00\n ELEV", " REFLON=0°30'00\"W\n REFELEV"
        ),
        lambda text: text.replace("-0:30:00", "359.5"),
        lambda text: text + "\x1a",
    ],
)
def test_other_spellings_give_the_same_rows(edi_text, same_rows, change):
    same_rows(read(change(edi_text))[0], read(edi_text)[0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(edi_text, encoding):
    assert read(edi_text.replace("A 1", "Müritz"), encoding)[0].sites[0].name == "Müritz"


@pytest.mark.parametrize(
    ("option", "extra", "expected"),
    [
        ("ROT=TROT", ">TROT.EXP // 3\n 1 2 3\n", [2, 1, 3]),
        ("", ">TROT // 3\n 1 2 3\n", [2, 1, 3]),
        ("ROT=ZROT", ">TROT // 3\n 1 2 3\n", [10, 5, 15]),
        ("ROT=12.5", "", [12.5] * 3),
        ("ROT=NORTH", "", [0] * 3),
        ("ROT=NONE", ">HMEAS ID=1 CHTYPE=Hx AZM= 8.\n", [8] * 3),
    ],
)
def test_rotation_options(edi_text, option, extra, expected):
    table, _ = read(edi_text.replace(">TYR", f"{extra}>TYR {option}"))
    assert table.rotation_deg[table.has("Ty")].tolist() == expected


def test_declared_sign_and_units(edi_text):
    table, notes = read(edi_text.replace("ELEV", "SIGNCONVENTION=exp(- i\\omega t) UNITS=ohm ELEV"))
    assert table.value[0] == 1.2 + 1j
    assert "conjugated" in notes


def test_gaps_fillers_and_zero_errors(edi_text):
    text = edi_text.replace("EMPTY=1e32", "EMPTY=-999").replace("2.1 ", "-999 ")
    text = with_block(with_block(text, "FREQ", "1.0 0.0 0.1"), r"ZYX\.VAR", "0.0 1.0 1e32")
    table, notes = read(text)
    assert table.period_s[table.has("Zxy")].tolist() == [10]
    assert table.component[np.isnan(table.error)].tolist() == ["Zyx", "Zyx"]
    assert all(part in notes for part in ("1 filler row", "1 empty value", "2 values of Zyx"))


@pytest.mark.parametrize(
    ("zeroed", "left"),
    [("T.", "Zxx Zxy Zyx Zyy"), ("Z[XY].", "Tx Ty"), ("(?:ZXX|ZYY|TX)", "Zxx Zxy Zyx Zyy Tx Ty")],
)
def test_zeros_are_missing_unless_a_two_dimensional_earth_gives_them(edi_text, zeroed, left):
    table, _ = read(with_block(edi_text, f"{zeroed}[RI]", "0 0 0"))
    assert set(table.component) == set(left.split())


def test_zero_position_is_no_position(edi_text):
    table, notes = read(edi_text.replace("-30:12:60.00", "00:00: 0.00").replace("-0:30:00", "0"))
    assert table.sites[0].latitude is None
    assert "no position" in notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.2", "2.x", "Line 19, in block >ZXYR: '2.x' is not a number"),
        (" 2.2", "", "Block >ZXYR at line 18 holds 2 numbers"),
        (">ZXYI", ">OTHER", "no block >ZXYI"),
        (">FREQ", ">OTHER", "no >FREQ"),
        ("1.0 10.0", "-1.0 10.0", "-1 is not a usable frequency"),
        ("-30:12:60.00", "-30:75", "latitude is '-30:75'"),
        (">END", ">END\n>HEAD", "one site in each file"),
    ],
)
def test_bad_files_name_cause_and_place(edi_text, old, new, message):
    table, notes = read(edi_text.replace(old, new))
    assert table is None
    assert message in notes


def test_no_cut_that_loses_a_digit_is_read(edi_text):
    for length in range(edi_text.index("\n>END")):
        survey = read_files([("a.edi", edi_text[:length].encode())])
        assert survey.files[0].status == "failed", length


def test_written_file_reads_back(make_table):
    site = Site('A "b" c', latitude=-0.25, longitude=179.9, elevation_m=12.5)
    rows = [
        (site.name, 0.3, "Zxy", 1 + 2j, 0.1, 20),
        (site.name, 0.3, "Ty", 0.1j, 0.01, -5),
        (site.name, 7.0, "Zyx", -3 - 1j, np.nan, 30),
    ]
    table = make_table(rows, [site])
    found, _ = read(write_edi(table))
    assert found.sites == (site,)
    assert found.component.tolist() == table.component.tolist()
    for column in ("period_s", "value", "error", "rotation_deg"):
        assert_allclose(getattr(found, column), getattr(table, column), rtol=1e-12)


def test_what_edi_cannot_hold_is_refused(make_table, make_survey):
    with pytest.raises(InputError, match="one site"):
        write_edi(make_survey())
    with pytest.raises(InputError, match="Zdet"):
        write_edi(make_table([("A", 1, "Zdet", 1)]))
