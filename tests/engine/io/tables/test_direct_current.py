"""DC soundings as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tellurix_db.storage.arrays import pack_table, unpack_table
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.table import DataTable
from tellurix_engine.io.survey import read_files
from tellurix_engine.io.tables.long import write_table
from tests.engine.soundings import THIN_CONDUCTOR, dc, mt

CLEAN = "ab2_m,mn2_m,rho_a,rho_a_err\n1.5,0.5,100,5\n30,10,20,1\n"


def read(text, encoding="utf-8"):
    return read_files([("ves.csv", text.encode(encoding))])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Line 4\r\n\r\nAB/2 (m);MN/2 (m);App. Res. (Ωm);Error (%)\r\n"
        "1,5;0,5;100;5\r\n30;10;20;5\r\n",
        "AB\tMN\tRHOA\tstd\n3\t1\t1.0D2\t5\n60\t20\t20\t1\n",
        "a (m),rho_a,rho_a_err\n1,100,5\n20,20,1\n",
        "ab2_km,mn2_km,log10_rho_a,log10_rho_a_err\n"
        ".0015,.0005,2,.0217147\n.03,.01,1.30103,.0217147\n",
    ],
    ids=["clean", "spreadsheet", "whole lengths", "Wenner", "logarithms"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_spelling_gives_the_same_sounding(text, encoding):
    data = read(text, encoding).data
    found = [data.extra["ab2_m"], data.extra["mn2_m"], data.value.real, data.error]
    np.testing.assert_allclose(
        found, [[1.5, 30], [0.5, 10], [100, 20], [5, 1]], rtol=1e-5
    )  # As typed.


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,0,100,5", "Line 4: ab2_m"),
        ("10,12,100,5", "MN/2 must lie"),
        ("10,1,-3,5", "above zero"),
        ("10,1,many,5", "not a number"),
        ("10,1", "cut short"),
    ],
)
def test_a_bad_row_is_named(row, message):
    (report,) = read(f"{CLEAN}{row}\n").files
    assert report.status == "failed"
    assert message in report.notes[0]


def test_mt_and_dc_rows_survive_one_table_and_the_catalogue():
    both = DataTable.join([mt(*THIN_CONDUCTOR), dc([1, 10], [7, 9], [0, 2], name="=V 1")])
    for back in (read(write_table(both)).data, unpack_table(pack_table(both))):
        assert back.site_name.tolist() == both.site_name.tolist()
        for name in ("period_s", "component", "value", "error"):
            np.testing.assert_array_equal(getattr(back, name), getattr(both, name))
        np.testing.assert_equal(dict(back.extra), dict(both.extra))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text('0159.,;-eE"\n ab/', max_size=6))
def test_a_damaged_file_gives_sane_data_or_a_cause(at, cut, put):
    survey = read(CLEAN[:at] + put + CLEAN[at + cut :])
    if survey.data is None:
        assert survey.files[0].notes
    else:
        assert np.all(survey.data.value.real > 0)
        assert np.all(survey.data.extra["mn2_m"] < survey.data.extra["ab2_m"])


def test_turning_the_axes_leaves_dc_rows_as_they_are():
    data = read_files([("v.csv", b"ab2,rho_a\n1,10\n2,20\n")]).data
    turned, notes = rotate(data, 30)
    assert (turned.value.tolist(), turned.extra["ab2_m"].tolist(), notes) == ([10, 20], [1, 2], ())


def test_a_site_called_a_is_no_wenner_spacing():
    text = b"site,period_s,component,real,imag,error\nA,1,rho_xy,10,,1\nA,2,rho_xy,12,,1\n"
    assert not len(read_files([("t.csv", text)]).data.direct_current)
