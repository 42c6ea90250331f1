"""Values in another unit or sign than their file says are read rightly, or refused."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.io.checks.common import is_warning
from tellurix_engine.io.survey import read_files, read_paths
from tellurix_engine.io.tables.long import write_table
from tests.engine.io import format_samples as samples
from tests.engine.io.format_samples import OHM, read

PERIODS_S = np.array([0.1, 1.0, 10.0, 100.0])


def half_space(rho):
    """Return Zxy in mV/km/nT."""
    return np.sqrt(5 * rho / PERIODS_S) * np.exp(0.25j * np.pi)


def table_text(z, error, headings="real,imag,error"):
    rows = zip(PERIODS_S, z, error, strict=True)
    return f"period_s,component,{headings}\n" + "".join(
        f"{period},Zxy,{value.real},{value.imag},{spread}\n" for period, value, spread in rows
    )


def edi_survey(levels, in_ohms):
    files = []
    for index, rho in enumerate(levels):
        value = np.outer(half_space(rho), [0, 1, -1, 0, 0, 0]) * (OHM if index in in_ohms else 1)
        sounding = samples.Sounding(PERIODS_S, value, 0.05 * abs(value), name=f"S{index}")
        files.append((f"{index}.edi", samples.edi(sounding, ("Zxy", "Zyx")).encode()))
    return read_files(files)


def levels_of(table):
    return curves(table)["xy"].rho_ohm_m[:: len(PERIODS_S)]


def warnings_of(survey):
    return " ".join(note for file in survey.files for note in file.notes if is_warning(note))


@pytest.mark.parametrize(
    ("headings", "value_unit", "error_unit"),
    [
        ("real,imag,error", OHM, OHM),
        ("real,imag,error", 1, 1),
        ("real (mV/km/nT),imag,error", 1, 1),
        ("real (mV/km/nT),imag (mV/km/nT),error (ohm)", 1, OHM),
        ("real,imag,error (mV/km/nT)", OHM, 1),
    ],
)
def test_a_data_table_in_either_unit(headings, value_unit, error_unit):
    z = half_space(100)
    table, notes = read(table_text(z * value_unit, 0.05 * abs(z) * error_unit, headings))
    assert table.value == pytest.approx(z * OHM)
    assert table.error == pytest.approx(0.05 * abs(z) * OHM)
    assert ("read as mV/km/nT" in notes) == (headings == "real,imag,error" and value_unit == 1)


def test_a_data_table_that_may_be_in_either_unit_is_refused():
    z = half_space(0.2)
    table, notes = read(table_text(z, 0.05 * abs(z)))
    assert table is None
    assert "ambiguous" in notes
    assert "real (mV/km/nT)" in notes


def test_a_written_table_of_very_resistive_ground_comes_back(same_rows):
    z = half_space(1e6) * OHM
    table, _ = read(table_text(z, 0.05 * abs(z), "real (ohm),imag,error"))
    assert levels_of(table) == pytest.approx([1e6])
    same_rows(read(write_table(table))[0], table)


def test_a_template_keeps_its_fillers():
    table, notes = read(table_text(np.full(4, 1 + 1j), np.full(4, 10.0)))
    assert (set(table.value), set(table.error), notes) == ({1 + 1j}, {10}, "")


@pytest.mark.parametrize(
    ("levels", "in_ohms"),
    [([100], [0]), ([300, 3000, 9000], [0, 1, 2]), ([80, 100, 120, 90], [1])],
)
def test_edi_files_in_ohms(levels, in_ohms):
    survey = edi_survey(levels, in_ohms)
    assert levels_of(survey.data) == pytest.approx(levels, rel=1e-6)
    assert warnings_of(survey).count("read as ohms") == len(in_ohms)


def test_one_site_with_a_wrong_gain_is_kept_as_it_is():
    levels = [100, 0.003, 120, 2e6, 80]
    survey = edi_survey(levels, [])
    assert levels_of(survey.data) == pytest.approx(levels, rel=1e-6)
    assert warnings_of(survey).count("a gain or the unit") == 2


def test_a_survey_that_is_a_million_times_too_resistive_is_refused():
    survey = edi_survey([1e8, 2e8, 5e7], [])
    assert survey.data is None
    assert "another unit than the file says" in survey.files[0].notes[0]


def test_errors_in_another_unit_than_their_values():
    z = half_space(100)
    table, notes = read(table_text(z * OHM, 0.05 * abs(z)))
    assert table is None
    assert "39.8 times their values" in notes
    survey = read_files([("a", table_text(z, 0.05 * abs(z) * OHM).encode())])
    assert "only 6e-05 of their values" in warnings_of(survey)


def test_conjugated_tables():
    z = half_space(100) * OHM
    assert read(table_text(z.conj(), 0.05 * abs(z)))[0].value == pytest.approx(z)
    for yx in (140, -40):
        table, _ = read(f"period,rho_xy,phase_xy,rho_yx,phase_yx\n1,90,-50,80,{yx}\n")
        assert table.value.tolist() == [90, 50, 80, -140]


def test_an_uncalibrated_coil_is_not_taken_for_a_time_sign():
    z = half_space(100).conj() * OHM * PERIODS_S  # Its ρ rises as the square of the period.
    table, notes = read(table_text(z, 0.05 * abs(z), "real (ohm),imag,error"))
    assert table.value == pytest.approx(z)
    assert "uncalibrated sensor" in notes


@pytest.mark.parametrize(("given", "expected"), [("-999", None), ("-9999.0", None), ("-998", -998)])
def test_an_elevation_that_marks_a_gap_is_unknown(given, expected):
    text = samples.edi(replace(samples.Sounding(), longitude=f"0.5\n ELEV={given}"))
    assert read(text)[0].sites[0].elevation_m == expected


def test_no_real_file_is_refused_or_converted(outside):
    folders = [path for path in (outside / "data").glob("*/*") if path.is_dir()]
    lone = [*(outside / "data").rglob("kap151.edi"), *(outside / "data").rglob("gv149.edi")]
    assert len(lone) == 2
    for path in (*lone, *folders):
        survey = read_paths([path])
        assert "failed" not in {file.status for file in survey.files}, path
        assert " so the" not in warnings_of(survey), path


def test_impedances_too_large_for_either_unit_are_refused():
    z = 1e3 * half_space(100)
    (report,) = read_files([("t.csv", table_text(z, 0.05 * abs(z)).encode())]).files
    assert report.status == "failed"
    assert "(V/m)/T" in report.notes[0]


def test_one_site_of_a_table_in_another_unit_is_named():
    table = edi_survey([100, 120, 90], ()).data
    factor = np.where(table.site_name == "S1", 1 / OHM, 1)
    table = replace(table, value=factor * table.value, error=factor * table.error)
    assert "at S1 are far" in warnings_of(read_files([("t.csv", write_table(table).encode())]))


@pytest.mark.parametrize("as_impedance", [False, True])
@pytest.mark.parametrize(("heading", "status"), [("period_s", "read"), ("frequency_hz", "failed")])
def test_periods_that_are_headed_as_frequencies_are_refused(heading, status, as_impedance):
    period_s = np.logspace(-2, 2, 13)
    rho, phase_deg = 100 * period_s**-0.4, 63.0
    z = np.sqrt(5 * rho / period_s) * np.exp(1j * np.radians(phase_deg))
    names, columns = (
        ("Zxy re (mV/km/nT),Zxy im (mV/km/nT)", (z.real, z.imag))
        if as_impedance
        else ("rho_xy,phase_xy", (rho, np.full(13, phase_deg)))
    )
    rows = "".join(f"{t},{a},{b}\n" for t, a, b in zip(period_s, *columns, strict=True))
    (report,) = read_files([("t.csv", f"{heading},{names}\n{rows}".encode())]).files
    assert report.status == status
    assert ("swapped" in " ".join(report.notes)) == (status == "failed")
