"""Tables of curves under the headings that people use, as text and as workbooks."""

import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tellurix_engine.io.survey import read_files
from tellurix_engine.io.syntax import workbook
from tests.engine.io import format_samples as samples
from tests.engine.io.format_samples import OHM, read

ROWS = [["Period (s)", "Rho", "Error", "Phase", "Error"], [0.5, 100, 10, 45, 2], [4, 10, 1, 30, 3]]


@pytest.mark.parametrize(
    "text",
    [
        "period_s,rho_a,rho_a_err,phase_deg,phase_err_deg\n0.5,100,10,45,2\n",
        "T [s];App. Res. (Ohm.m);dRho;Phi (°);dPhi\n0,5;100;10;45;2\n",
        "Freq (Hz)\tρa (Ω·m)\tσ ρa\tφ\tσ φ\n2\t100\t10\t45\t2\n",
        "Frequency,Apparent Resistivity TE,Error (%),Phase TE,Std\n2,100,10,45,2\n",
        "f (kHz),RhoXY,RhoXY.err,PhsXY,PhsXY.err\n0.002,100,10,45,2\n",
        "Per (ms),Rxy,Rxy_err,Pxy,Pxy_err\n500,100,10,45,2\n",
        "period,TE_rho,TE_err,TE_phase (mrad),TE_err\n0.5,100,10,785.39816,34.906585\n",
        "period,log10(rho),err,phase_rad,phase_err_deg\n0.5,2,0.04342945,0.78539816,2\n",
        "period,rho,log10_rho_err,phase,phase_sd,remark\n0.5,100,0.04342945,45,2,good\n",
        "# Site 7\n#  Period (s)   Rho   err   Phase   err\n   0.5   1.0D+02   10   45   2\n",
        "```\nPériode,Ｒｈｏ,err,Fase,err\n０．５,100,10,45,2\n```\n",
        "period,rho,err,phase,err\n0.5,100,10,45,2\nMean,100,10,45,2\n",
        "period rho err phase err\n5.0E-011.0E+02 10 45 2\n",
        "period,rho,err,phase,err\n0.5,100,10,45,2\n1,-999,-999,n/a,\n",
    ],
)
def test_headings(text):
    table, notes = read(text)
    assert table is not None, notes
    assert table.component.tolist() == ["rho_xy", "phase_xy"]
    # The figures in radians and logarithms have seven digits or more.
    assert_allclose(
        [table.period_s, table.value, table.error], [[0.5] * 2, [100, 45], [10, 2]], 1e-6
    )


def test_sites_modes_and_positions():
    table, notes = read(
        "Station,Lat,Long,Elev (ft),Distance (km),Easting,Freq,Rho TE,Rho TM,Phase TM\n"
        "A,30°15'S,0:30:00 W,1000,1.5,500000,1,10,20,50\n,,,,,,2,11,21,51\n"
        "B,-31,1,0,2.5,501000,1,12,,\n"
    )
    a, b = table.sites
    assert (a.latitude, a.longitude, a.elevation_m, a.y_m, b.y_m) == (
        -30.25,
        -0.5,
        304.8,
        1500,
        2500,
    )
    assert table.value.tolist() == [11, 21, -129, 10, 20, -130, 12]
    assert "'Easting'" in notes


@pytest.mark.parametrize(
    ("headings", "cells", "unit"),
    [
        ("Zxy_re,Zxy_im,Zxy_std", "3,4,0.5", OHM),
        ("ZXYR,ZXYI,ZXY.VAR", "3,4,0.25", OHM),
        ("Re(Zxy) [ohm],Im(Zxy) [ohm],err", "3,4,0.5", 1),
        ("real Zxy,imag Zxy,error,rho_xy", "3,4,0.5,3.17e6", 1),
        ("Zxy_re,Zxy_im,Zxy_std", "0.003,0.004,0.0005", 1e-3),
    ],
)
def test_units_of_impedances(headings, cells, unit):
    table, _ = read(f"period,{headings}\n1,{cells}\n")
    assert_allclose([*table.value, *table.error], [(3 + 4j) * unit, 0.5 * unit], rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,Zxy_re,Zxy_im\n1,0.6,0.8\n", "unit of the impedances is ambiguous"),
        ("period,Zxy_re\n1,3\n", "only one of its real"),
        ("period,rho,Res TE\n1,3,4\n", "two columns, 'rho' and 'Res TE'"),
        ("err,period,rho\n1,3,4\n", "ambiguous what 'err' is the error of"),
        ('period,rho\n1,"1,250"\n', "decimals or thousands"),
        ("period,Rho\n1,-0.3\n", "Line 2: Rho is '-0.3'"),
        ("period,phase\n1,785\n", 'put "mrad" in the heading'),
        ("period rho phase\n1 10 45\n2 44\n", "Line 3 has 2 cells"),
        ("The period and phase are listed\nin the report of 2020.\n", "no format"),
    ],
)
def test_what_is_ambiguous_is_named(text, message):
    table, notes = read(text)
    assert table is None
    assert message in notes


def test_a_workbook_reads_as_its_text(same_rows):
    text = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
    titled = [["Sounding"], [], *([None, *row] for row in ROWS)]
    for rows in (ROWS, titled, [[line] for line in text.splitlines()]):
        same_rows(read(samples.workbook(data=rows), "a.xlsx")[0], read(text, "a.csv")[0])


def test_each_sheet_gets_a_report_with_its_own_row_numbers():
    bad = [[], *ROWS, [8, "x", 1, 30, 3]]
    book = samples.workbook(**{"MT 1.5": ROWS, "Notes": [["rain", "wind"]], "Bad": bad})
    good, notes, failed = read_files([("b.xlsx", book)]).files
    assert (good.name, good.sites, notes.status) == ("b.xlsx/MT 1.5", ("MT 1.5",), "skipped")
    assert "Line 5: Rho is 'x'" in failed.notes[0]


@pytest.fixture(scope="module")
def parts():
    with zipfile.ZipFile(io.BytesIO(samples.workbook(data=ROWS))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


SHEET = "xl/worksheets/sheet2.xml"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 200_000, "The limit for a workbook"),
        (b'<row r="3"', b'<row r="999999999"', "The limit for a workbook"),
        (b'<c r="E3"', b'<c r="XFD3"', "The limit for a workbook"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "entities"),
        (b"</sheetData>", b"", "damaged"),
    ],
    ids=["bytes", "rows", "cells", "entities", "damage"],
)
def test_workbooks_that_swell_are_refused(parts, monkeypatch, old, new, message):
    for limit, value in (("MAX_WORKBOOK_BYTES", 100_000), ("MAX_ROWS", 1000), ("MAX_CELLS", 1000)):
        monkeypatch.setattr(workbook, limit, value)
    assert read(samples.zipped(parts))[0] is not None
    table, notes = read(samples.zipped(parts | {SHEET: parts[SHEET].replace(old, new)}))
    assert table is None
    assert message in notes


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    name=st.sampled_from([SHEET, SHEET, "xl/workbook.xml", "[Content_Types].xml", "xl/styles.xml"]),
    position=st.integers(0, 3000),
    inserted=st.sampled_from([b"", b"9", b"x", b"<", b'"', b"-", b"\xff"]),
)
def test_damaged_workbooks_give_data_or_a_reason(parts, name, position, inserted):
    position %= len(parts[name])
    content = parts[name][:position] + inserted + parts[name][position + 1 :]
    table, notes = read(samples.zipped(parts | {name: content}))
    assert notes if table is None else np.isfinite(table.value).all()
