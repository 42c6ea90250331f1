"""What a report says, and in what order. Its figures are tested with each kind of result."""

import re
from dataclasses import replace

import pytest

from tellurix_engine.results.answers import answer
from tellurix_engine.results.applied_settings import applied
from tellurix_engine.results.report import Chapter, report
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import half_space


@pytest.fixture(scope="module")
def plain():
    return execute("occam", half_space([0, 1000, 2000], 30), {"max_iterations": 0})


def with_settings(result, method="occam", **given):
    return replace(result, method=method, settings=METHODS[method].settings.parse(given).to_json())


def test_a_plain_section_lists_nothing_of_volumes_tensors_or_aircraft(plain):
    listed = applied(plain)
    assert listed["error_floor"] == ("Error floor", "5%")
    assert listed["layer_growth"][1] == "1.15"
    idle = {"volume", "basis", "volume_cells", "solve_distortion", "ppm_floor", "tipper_floor"}
    idle |= {"anisotropy", "pair_weights", "average", "sea_resistivity", "relief_layers", "tears"}
    assert idle <= plain.settings.keys()
    assert not idle & listed.keys()


@pytest.mark.parametrize(
    ("method", "off", "on", "name"),
    [
        ("occam", {}, {"weight": "cooling"}, "cooling"),
        ("occam", {"solve_shifts": False}, {"solve_shifts": True}, "shift_decades"),
        ("ensemble", {}, {"generator": "fields"}, "amplitude"),
        ("resolution", {"doi": False}, {}, "doi_offset"),
        ("resolution", {"cut": "unit"}, {}, "epsilon"),
        ("depth", {"refit": False}, {}, "threshold"),
    ],
)
def test_a_setting_that_another_switches_off_is_left_out(plain, method, off, on, name):
    assert name not in applied(with_settings(plain, method, **off))
    assert name in applied(with_settings(plain, method, **on))


def test_values_are_in_words_with_their_units(plain):
    region = [70e3, 165e3, 8e3, 50e3]
    listed = applied(with_settings(plain, "feature", region=region, limits=[1, 5000]))
    assert listed["region"][1] == "70 to 165 km along the line, 8 to 50 km deep"
    assert listed["limits"][1] == "1 to 5000 Ωm"


@pytest.mark.parametrize(
    ("shares", "words"),
    [
        ([0.8, 0.6], "find each of the 2 bodies"),
        ([0.8, 0.2, 0.5], "only bodies 1 and 3"),
        ([-0.2], "miss this body: 0%"),
    ],
)
def test_a_recovery_finds_what_comes_back_by_half(plain, shares, words):
    summary = {"pattern": "bodies", "parts": [{"share": share} for share in shares]}
    assert words in answer(replace(plain, method="recovery", summary=summary))


def test_a_row_that_smearing_gives_its_sign_is_not_found(plain):
    parts = [{"share": share} for share in (0.8, -0.8, 0.9, -0.4)]
    found = replace(plain, method="recovery", summary={"pattern": "checkerboard", "parts": parts})
    assert answer(found).endswith("would find only row 1.")


def test_findings_come_before_methods_and_no_key_is_shown(plain, monkeypatch):
    png = bytes(16) + (900).to_bytes(4)
    monkeypatch.setattr(
        "tellurix_engine.results.report_figures.captioned", lambda *_: ([("A model.", png)], [])
    )
    page = report([Chapter("Line 4", plain)], [("Survey", "Basin")]).decode().partition("<body>")[2]
    order = [answer(plain), "Figure 1.", "Data and methods", "Basin", "Error floor"]
    assert sorted(order, key=page.index) == order
    assert not re.findall(r"\w_\w", re.sub("<[^>]*>", " ", page))
