"""Tables of static shifts, as people write them."""

import re

import pytest

from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.static_shifts import read_shifts, write_shifts

SITES = [Site(name, latitude=-30.0, longitude=139.0) for name in ("A1", "007")]
ROWS = "\nA1,2,0.5\n007,4,1\n"
RECIPROCALS = {"A1": [0.5, 2], "007": [0.25, 1]}


@pytest.mark.parametrize(
    "text",
    [
        "site,TE shift,TM shift" + ROWS,
        "Station,Static shift (TE),Static shift (TM)" + ROWS,
        "MT site,TEShiftFactor,TMShiftFactor" + ROWS,
        "name,TE (xy) MT/TDEM,TM (yx) MT/TDEM" + ROWS,
        "site,TE: divide by,TM: divide by" + ROWS,
        "site,TE correction,TM correction\nA1,0.5,2\n007,0.25,1",
        "site,static shift correction TM,static shift correction TE\nA1,2,0.5\n007,1,0.25",
        "site,TE TEM/MT,TM TEM/MT\nA1,0.5,2\n007,0.25,1",
        "site,log10 TE shift,log₁₀(TM shift)\nA1,0.30103,−0.30103\n007,0.60206,0",
        "site,ln TE correction,TM shift\nA1,-0.693147,0.5\n007,-1.386294,1",
        "Name;TDEM survey\n\nSite;TE shift;TM shift\na1;2,0;0,5\n7;4;\n;;\n",
        "site\tTE shift\tTM shift\nA1\t2\t0.5\n007\t4\tn/a",
        "site shift_te shift_tm\nA1 2 0.5\n007 4 1",
        "id,site,TE,TE shift,TE shift error,TM shift,shift\n1,A1,90,2,0.1,0.5,1\n2,007,8,4,0.1,1,2",
        "site,mode,shift\nA1,TE,2\nA1,tm,0.5\n007,TE,4",
    ],
)
def test_every_spelling_gives_the_same_corrections(text):
    found = read_shifts(text, SITES)
    # The logarithms are written with six or seven figures.
    assert found.corrections == {k: pytest.approx(v, rel=1e-6) for k, v in RECIPROCALS.items()}
    assert found.warnings == ()


def test_one_column_serves_both_modes_and_the_reading_is_told():
    found = read_shifts("site,shift\nA1,4\nB9,2", SITES)
    assert found.corrections == {"A1": [0.25, 0.25]}
    (note,), (unknown, lacking) = found.notes, found.warnings
    assert re.search("1 site.*divided by 'shift'", note)
    assert re.search("no site.*B9", unknown)
    assert re.search("no factor.*007", lacking)


def test_a_mode_that_has_no_column_is_left_alone_with_a_warning():
    found = read_shifts("site,TE shift,TM shft" + ROWS, SITES)
    assert found.corrections == {"A1": [0.5, 1], "007": [0.25, 1]}
    (warning,) = found.warnings
    assert "no TM factors" in warning


def test_a_blank_is_told():
    found = read_shifts("site,TE shift,TM shift\nA1,#DIV/0!,2\n007,2,2", SITES)
    assert found.corrections["A1"] == [1, 0.5]
    assert "TE is blank, and not corrected, at A1." in found.notes


def test_xy_is_te_for_sites_in_the_strike_frame():
    sites = [Site(site.name, 0.0, 0.0) for site in SITES]
    assert read_shifts("site,shift xy,shift yx" + ROWS, sites).corrections == RECIPROCALS


def test_what_is_written_is_read_back():
    corrections = {'a,"b"': [0.125, 3.0], "#2": [1.0, 1.5]}
    sites = [Site(name) for name in corrections]
    assert read_shifts(write_shifts(corrections), sites).corrections == corrections


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ROWS, "no heading with a column site"),
        ("site,TE,TM" + ROWS, "'TE' does not say whether"),
        ("site,TE shift,TM factor" + ROWS, "'TM factor' does not say whether"),
        ("site,static_shift\nA1,2", "'static_shift' does not say whether"),
        ("site,MT/TDEM correction\nA1,2", "does not say whether"),
        ("site,shift applied\nA1,2", "does not say whether"),
        ("site,shift xy,shift yx" + ROWS, "axes of the files"),
        ("site,mode,shift\nA1,xy,2", "Line 2: the mode xy may refer"),
        ("site,mode,shift\nA1,det,2", "Line 2: mode is 'det'"),
        ("site,log shift\nA1,0.3", "which logarithm"),
        ("site,shift (%)\nA1,30", "no column holds factors"),
        ("site,shift of Z\nA1,2", "factors on apparent resistivity"),
        ("site,1/shift\nA1,2", "factors on apparent resistivity"),
        ("site,shift,correction\nA1,2,0.5", "two columns"),
        ("site,shift,TE shift\nA1,2,3", "the same mode"),
        ("site,shift\nA1,-0.3", "Line 2: shift is '-0.3'.*log10"),
        ("site,log10 shift\nA1,-999", "That is no static shift"),
        ("site,shift\nA1,two", "not a number"),
        ("site,shift\nA1,2\nA1,3", "Line 3 gives A1 a second factor"),
        ("site,shift\nA1,2\n,3", "Line 3 has a factor but no site"),
        ("site,shift\nB9,2", "no site.*B9.*A1 and 007"),
        ("site,shift\nA1,", "has no factors"),
    ],
)
def test_what_could_be_misread_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read_shifts(text, SITES)


def test_names_that_differ_only_in_case_are_kept_apart():
    sites = [Site("ab"), Site("AB")]
    assert read_shifts("site,correction\nAB,2", sites).corrections == {"AB": [2, 2]}
    with pytest.raises(InputError, match="may be any of ab and AB"):
        read_shifts("site,correction\nAb,2", sites)
