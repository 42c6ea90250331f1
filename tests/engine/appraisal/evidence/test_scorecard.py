"""A small part of the scorecard, and the real lines."""

import pytest

import tellurix
from benchmarks.scorecard import tally
from benchmarks.scorecard.cases import Case

BOXES_KM = {
    "coprod2": ([95, 125, 10, 35], [70, 165, 8, 50]),
    "east_tennant": ([36, 56, 2, 30], [25, 70, 2, 50]),
}


@pytest.mark.long
def test_two_earths_and_four_soundings():
    """Conductors with clean data, and gradual ones with a field survey's faults."""
    cases = [Case(200, members=12), Case(205, members=12)]
    scores = [case.score() for case in (*cases, *(Case(seed, True) for seed in range(200, 204)))]
    assert tally.verdict_shares(scores, "real")["required"] == 1
    assert tally.verdict_shares(scores, "empty", "tail")["not_required"] == 1
    for quantity in ("bulk", "top"):  # Of eight ranges that hold nine times in ten, one may miss.
        assert tally.range_scores(scores, quantity)["holds"] >= 7 / 8
    assert tally.range_scores(scores, "bulk")["width"] < 0.6
    band = tally.band_scores(scores[:2], "all")
    assert band["holds"] > 0.8
    assert band["width"] < 1


@pytest.mark.long
def test_the_core_of_a_resistor_that_is_imaged_wider_is_not_called_needless():
    case = Case(202)
    box = case.earth.bodies[1].box_m
    summary = tellurix.appraise("feature", case.result, region=box, progress=False).summary
    assert (summary["verdict"], summary["body"]["verdict"]) == ("replaceable", "required")


@pytest.mark.long
@pytest.mark.parametrize(("seed", "body"), [(304, 1), (330, 0)])
def test_a_thin_conductor_that_is_imaged_thicker_is_not_called_needless(seed, body):
    case = Case(seed)
    box = case.earth.bodies[body].box_m
    summary = tellurix.appraise("feature", case.result, region=box, progress=False).summary
    assert summary["verdict"] != "not_required"


@pytest.mark.long
def test_plain_rock_beside_two_conductors_is_no_required_resistor():
    case = Case(315)
    found = tellurix.appraise("feature", case.result, region=case.earth.empty_m, progress=False)
    assert found.summary["verdict"] == "not_required"


def test_an_open_end_holds_all_beyond_it_and_is_infinitely_wide():
    ranges = [[1, 10], [6, 60], [1, None]]
    scores = [{"ranges": [{"bulk": {"truth": 5, "range": ends}} for ends in ranges]}]
    assert tally.range_scores(scores, "bulk") == pytest.approx(
        {"holds": 2 / 3, "width": 1, "open": 1 / 3}
    )


@pytest.mark.long
@pytest.mark.parametrize("line", BOXES_KM)
def test_the_conductors_of_the_real_lines_are_required_and_bounded(outside, line):
    result = tellurix.invert(outside / "data" / "profiles" / line, progress=False, check_mesh=False)
    for box in BOXES_KM[line]:
        region = [1e3 * side for side in box]
        test = tellurix.appraise("feature", result, region=region, progress=False)
        assert (test.summary["verdict"], test.summary["kind"]) == ("required", "conductor")
    ranges = tellurix.appraise("bounds", result, region=region, progress=False)
    least, most = ranges.summary["conductance_s"]
    assert most <= 5 * least
