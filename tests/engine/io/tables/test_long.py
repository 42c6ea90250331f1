"""The data table as text. Every comparison is exact."""

import csv
import io

import numpy as np
import pytest

from tellurix_engine.data.table import Site
from tellurix_engine.io.survey import read_files
from tellurix_engine.io.tables.long import write_table

CLEAN = """site,x_m,y_m,z_m,period_s,component,real,imag,error
B,0,500,0,10,Zyx,-0.5,-0.25,1.5e-02
A,0,-100,2,0.1,Zxy,0,0,2.5e-02
B,0,500,0,4,rho_xy,120.5,,3.5e-02
"""


def read(text):
    survey = read_files([("t.csv", text.encode())])
    return survey.data, " ".join(survey.files[0].notes)


@pytest.mark.parametrize("name", ["Łódź", "Байкал", "東京"])
def test_a_short_table_in_utf_8_is_not_taken_for_another_encoding(name):
    table, notes = read(f"site\tperiod\tρ (Ω·m)\tφ (°)\n{name}\t39.3\t37.8\t49.2\n")
    assert table.sites[0].name == name
    assert "was read as" not in notes


def test_rows_keep_their_order_and_their_zeros():
    table, notes = read(CLEAN)
    assert table.sites == (Site("B", 0, 500, 0), Site("A", 0, -100, 2))
    assert table.site.tolist() == [0, 1, 0]
    assert table.value.tolist() == [-0.5 - 0.25j, 0, 120.5]
    assert table.error.tolist() == [0.015, 0.025, 0.035]
    assert not notes


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.upper(),
        CLEAN.replace("120.5", '"120,5"'),
        CLEAN.replace("error\n", "error\n,m,m,m,[s],,Ω,Ω,Ω\n"),
        CLEAN.rstrip(),
        "Survey of 2024, line 2\n\n" + CLEAN.replace("\n", "\n,,,\n\n") + "# the end\n",
        CLEAN.replace("\n", ",remark\n"),
        CLEAN.replace("e-02", "D-02").replace("-", "−"),
        CLEAN.replace("site", "Station").replace("period_s", "Period (s)"),
        CLEAN.replace("period_s", "freq")
        .replace(",10,", ",0.1,")
        .replace("2,0.1", "2,10")
        .replace(",4,", ",0.25,"),
        CLEAN.replace("B,0,500,0,4", "B,,,,4"),
        CLEAN.replace("B,0,500,0,10", "B\0,,500,,10"),
    ],
)
def test_other_spellings_give_the_same_rows(text, same_rows):
    same_rows(read(text)[0], read(CLEAN)[0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Zxy", "Zxz", "Line 3: component is 'Zxz'"),
        ("-0.25", "", "Line 2: imag is empty"),
        ("120.5", "12o", "Line 4: real is '12o'"),
        ("120.5", "1_0", "Line 4: real is '1_0'"),
        ("120.5", '"1,205"', "ambiguous"),
        ("120.5", "120,5", "Line 4 has 10 cells"),
        ("120.5", "-2", "not its logarithm"),
        (",10,", ",0,", "Line 2: period_s is '0'"),
        ("2.5e-02", "-1", "Line 3: error is '-1'"),
        ("error\n", "error\n-,km,km,m,s,,,,\n", "Line 2: x_m is 'km'"),
        ("real", "value", "no column real"),
        (",,3.5e-02\n", "", "cut short"),
        ("3.5e-02\n", "3.5e-0", "cut short"),
        ("3.5e-02\n", "", "cut short"),
    ],
)
def test_bad_tables_name_cause_and_place(old, new, message):
    table, notes = read(CLEAN.replace(old, new))
    assert table is None
    assert message in notes


def test_blank_and_zero_errors_are_unknown():
    table, notes = read(CLEAN.replace("1.5e-02", "").replace("2.5e-02", "0"))
    assert np.isnan(table.error).tolist() == [True, True, False]
    assert "2 values" in notes


def test_one_name_at_two_places_is_two_sites():
    table, notes = read(CLEAN.replace("B,0,500,0,4", "B,0,900,0,4"))
    assert table.site_name.tolist() == ["B", "A", "B_2"]
    assert "line 4" in notes


@pytest.mark.parametrize("name", ["A", "T", "AB", "f"])
def test_a_row_is_not_taken_for_the_header_of_another_kind_of_table(name):
    table, _ = read(f"site,period_s,component,real\n{name},1,rho_xy,10\n{name},2,rho_xy,20\n")
    assert table.site_name.tolist() == [name, name]


def test_one_site_table():
    table, _ = read(
        "period_s,rho_a,rho_a_err,log10_rho_a,phase_deg,phase_err_deg\n3,100,5,2,40,2\n"
    )
    assert table.sites == (Site("t"),)
    assert table.component.tolist() == ["rho_xy", "phase_xy"]
    assert (table.value.tolist(), table.error.tolist()) == ([100, 40], [5, 2])


def test_yx_phases_move_to_the_third_quadrant_by_site():
    given = [("A", 40), ("A", 95), ("A", 50), ("B", -130), ("B", 10), ("B", -140), ("C", 225)]
    rows = "".join(f"{site},{n + 1},phase_yx,{phase}\n" for n, (site, phase) in enumerate(given))
    table, notes = read("site,period_s,component,real\n" + rows)
    assert table.value.tolist() == [-140, -85, -130, -130, 10, -140, -135]
    assert "third at A." in notes


def test_round_trip_is_exact_and_holds_no_formula(make_table, same_rows):
    names = ["=1+1", "+a", "-b", "@c", "'=d", "'e", 'f, "g"', "h i", "j;=k", "#1", "007", "nan"]
    rng = np.random.default_rng(3)
    sites = [Site(name, *rng.uniform(-80, 80, 6).tolist()) for name in names[1:]] + [Site(names[0])]
    rows = [
        (
            site.name,
            rng.random(),
            component,
            value,
            rng.choice([rng.random(), np.nan]),
            rng.normal(),
        )
        for site in sites
        for component, value in (("Tx", rng.normal() + 1e-9j), ("rho_det", rng.random()))
    ]
    table = make_table(rows, sites)
    text = write_table(table)
    same_rows(read(text)[0], table)
    assert not any(row[0][0] in "=+-@" for row in csv.reader(io.StringIO(text)))


def test_unknown_columns_are_not_written():
    assert write_table(read(CLEAN)[0]).split("\n")[0] == CLEAN.split("\n")[0]
