"""Airborne line files: the mapping, the question about the coaxial channel, gaps and lines."""

import numpy as np
import pytest

from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.airborne.settings import LineFileSettings, Unanswered
from tellurix_engine.io.survey import read_files, read_paths
from tests.engine.flights import RESOLVE, SYSTEM, flight, line_file, over

GROUND = [Model.layered([20.0], [100.0, 5.0])] * 4
TRUTH = DataTable.join(
    [
        over(flight(4, altitude_m=[30, 32, 35, 31], line=n, x_m=x), GROUND)
        for n, x in [("10", 0), ("20", 90)]
    ]
)
SMALL = "Line,X,Y,Height,CPI900,CPQ900\n1,0,0,30,335,534\n1,0,5,31,330,530\n1,0,10,32,320,520\n"


def read(text, *more, **answers):
    files = [("line.xyz", text.encode()), *more]
    return read_files(files, LineFileSettings.parse(answers))


def assert_true(table):
    assert table.site_name.tolist() == TRUTH.site_name.tolist()
    assert table.value == pytest.approx(TRUTH.value, abs=1e-3)  # The files have three decimals.
    assert table.component.tolist() == TRUTH.component.tolist()
    assert table.period_s.tolist() == TRUTH.period_s.tolist()
    assert table.sites == TRUTH.sites
    for name, column in TRUTH.extra.items():
        assert table.extra[name].tolist() == column.tolist()


@pytest.mark.parametrize("style", ["bgr", "csv"])
@pytest.mark.parametrize(("answer", "times"), [("signed", 1), ("positive", -1), ("scaled", -4)])
def test_the_scaling_is_asked_proposed_and_undone(style, answer, times):
    text, system = line_file(TRUTH, style, times), ("bird.stm", SYSTEM.encode())
    asked = read(text, system)
    assert asked.data is None
    assert asked.questions[0].coaxial == answer
    with pytest.raises(Unanswered, match=f"line.xyz: Say how .* --set coaxial={answer}"):
        asked.require_answers()
    assert_true(read(text, system, coaxial=answer).data)


def test_an_answer_against_the_data_is_followed_and_doubted():
    survey = read(line_file(TRUTH, "bgr", -4), coaxial="positive")
    coaxial = TRUTH.has("coaxial")
    assert survey.data.value[coaxial] == pytest.approx(4 * TRUTH.value[coaxial], abs=1e-3)
    assert any("but they look scaled" in note for note in survey.files[0].notes)
    assert not read(line_file(TRUTH, "bgr", -4), coaxial="omit").data.has("coaxial").any()


def test_files_that_differ_are_answered_apart():
    other = ("folder/other.xyz", line_file(TRUTH, "bgr", -1).encode())
    text = line_file(TRUTH, "bgr", -4)
    with pytest.raises(Unanswered, match="They differ: use by_file"):
        read(text, other).require_answers()
    both = read(text, other, coaxial="scaled", by_file={"other.xyz": {"coaxial": "positive"}}).data
    assert both.value == pytest.approx(np.tile(TRUTH.value, 2), abs=1e-3)


def test_the_system_file_is_needed_and_is_found_beside_the_data(tmp_path):
    (path := tmp_path / "line.csv").write_text(line_file(TRUTH, "csv", -1))
    answers = LineFileSettings(coaxial="positive", separation_m=8)
    assert "which coils its channels have" in read_paths([path], answers).questions[0].cause
    (tmp_path / "another.stm").write_text(SYSTEM.replace("\n400", "\n900"))
    assert read_paths([path], answers).data is None
    (tmp_path / "bird.stm").write_text(SYSTEM)
    assert_true(read_paths([path], answers).data)


@pytest.mark.parametrize("has_headings", [True, False])
def test_any_columns_can_be_mapped(has_headings):
    names = "abcdefghijklmnop" if has_headings else range(1, 17)
    rows = line_file(TRUTH, "csv", 1).replace(",", " ").splitlines()[1:]
    text = "\n".join([" ".join(names), *rows] if has_headings else rows) + "\n"
    assert read(text).files[0].status == "skipped"
    channels = [[*pair, names[4 + 2 * at], names[5 + 2 * at]] for at, pair in enumerate(RESOLVE)]
    columns = dict(zip(("line", "east", "north", "altitude"), names, strict=False))
    assert_true(read(text, channels=channels, columns=columns, coaxial="signed").data)


@pytest.mark.parametrize(
    ("headings", "frequency_hz"),
    [
        ("cp900i,cp900q", 900),
        ("HCP_56K_IP,HCP_56K_Q", 56e3),
        ("I HCP 7.2kHz (ppm),Q HCP 7.2kHz (ppm)", 7200),
    ],
)
def test_headings_give_the_frequency_and_the_coils(headings, frequency_hz):
    table = read(SMALL.replace("CPI900,CPQ900", headings), separation_m=8).data
    assert (table.value[0], table.component[0]) == (335 + 534j, "coplanar")
    assert 1 / table.period_s[0] == pytest.approx(frequency_hz)


def test_a_geosoft_file_with_gaps_feet_and_lines_flown_both_ways():
    text = (
        "/ XYZ EXPORT\n/  X  Y  RADAR_FT  CPI900  CPQ900\n/===  ===\n//Flight 3\n//Date 2020/1/1\n"
        "Line  100\n0 0 100 335 534\n0 5 * 330 530\n0 10 100 -9999 520\n0 15 100 310 510\n"
        "Tie  7\n50 0 100 300 500\n45 0 100 123 500\n40 0 -4 300 500\n35 0 100 290 490\n"
    )
    survey = read(text, separation_m=8, dummy=123)
    assert survey.data.site_name.tolist() == ["100-1", "100-4", "Tie7-1", "Tie7-4"]
    assert list(lines_of(survey.data)) == ["100", "Tie7"]
    assert survey.data.extra["heading_deg"].tolist() == [0, 0, 270, 270]
    assert survey.data.extra["altitude_m"] == pytest.approx(30.48)
    assert any("2 soundings with no altitude" in note for note in survey.files[0].notes)


@pytest.mark.parametrize(
    ("text", "answers", "cause"),
    [
        (SMALL, {"separation_m": None}, "how far apart the coils are"),
        (SMALL.replace("Height", "H"), {}, "height of the coils"),
        (SMALL.replace("X", "A"), {}, "No headings name the positions"),
        (SMALL.replace("CP", "Z"), {}, "no headings name its channels"),
        (SMALL.replace("330", "3x0"), {}, "Line 3: CPI900 is '3x0'"),
        (SMALL.replace(",530", ""), {}, "Line 3 has 5 cells"),
        (SMALL, {"columns": {"altitude": "laser"}}, "no column 'laser'. Choose from: Line, X"),
        (SMALL, {"columns": {"altitude": "x"}}, "X is used twice"),
        ("/UNITFACTOR\n/ 10.\n" + SMALL, {}, "UNITFACTOR is not 1"),
    ],
)
def test_what_is_lacking_or_wrong_is_named(text, answers, cause):
    (report,) = read(text, **{"separation_m": 8} | answers).files
    assert report.status == "failed"
    assert cause in report.notes[0]


def test_a_wrong_answer_is_explained():
    with pytest.raises(InputError, match="give each channel its frequency"):
        read(SMALL, channels=[[900, "flat", 8, "a", "b"]])


def test_the_two_field_samples_differ(outside):
    folder = outside / "data/hem"
    asked = {question.file: question for question in read_paths([folder]).questions}
    answers = {name: {"coaxial": question.coaxial} for name, question in asked.items()}
    assert [answer["coaxial"] for answer in answers.values()] == ["scaled", "positive"]
    table = read_paths([folder], LineFileSettings.parse({"by_file": answers})).data
    assert {name: len(own) for name, own in lines_of(table).items()} == {"16.1": 595, "30010": 99}
    for name, value, apart_m, high_m in (
        ("16.1-001", (4561.57 + 1422.38j) / -4, 9.06, 29.85),
        ("30010-01", -260.6 - 178.7j, 9.03, 36.629),
    ):
        row = table.select((table.site_name == name) & table.has("coaxial"))
        found = row.value[0], row.extra["separation_m"][0], row.extra["altitude_m"][0]
        assert found == (value, apart_m, high_m)
