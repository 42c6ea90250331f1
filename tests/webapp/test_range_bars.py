"""Ranges are drawn where their numbers say, and an open end is seen to be open."""

import pytest

from tellurix_engine.prose import KILOMETRES
from tellurix_webapp.markup import html
from tellurix_webapp.views.range_bars import Range, bars, depth_ranges, value_ranges

FOUND = {
    "kind": "conductor",
    "top_m": [500, 10_000],
    "base_m": [20_000, None],
    "low": 2.0,
    "high": 10**0.5,
    "best": 10**0.25,
    "open": {"low": True, "high": False},
    "conductance_s": [10**3.5, 5000],
}


def test_a_bar_ends_at_its_numbers_or_runs_off_the_side_that_is_open():
    drawn = bars([*depth_ranges(FOUND, KILOMETRES), *value_ranges(FOUND)])
    top, base, conductance, resistivity = drawn
    assert [bar.range.words for bar in drawn] == [
        *("0.5 to 10 km", "20 km or deeper", "at least 3,200 S", "at most 3.2 Ωm")
    ]
    assert [words for _, words in top.ticks] == ["0", "10", "20", "30"]
    assert (top.start, top.end, base.start, base.end) == (1.7, 33.3, 66.7, 100)
    assert conductance.ticks == [(0, "10³"), (100, "10⁴")]
    assert (conductance.start, conductance.end) == (50, 100)
    assert (resistivity.start, resistivity.best, resistivity.end) == (0, 25, 50)
    shown = [html("ranges.bar", bar) for bar in drawn]
    assert ["open-low" in each for each in shown] == [False, False, False, True]
    assert ["open-high" in each for each in shown] == [False, True, True, False]


def test_ranges_that_are_compared_share_a_scale():
    small, large = Range("", "", "S", 20, 50), Range("", "", "S", 2e5, 5e5)
    (first,), (second,) = bars([small], [large]), bars([large], [small])
    assert first.ticks == second.ticks
    # Four decades part them, on a scale of six. Places have one decimal.
    assert second.start - first.start == pytest.approx(100 * 4 / 6, abs=0.1)


@pytest.mark.parametrize("top_m", [[None, None], [0, 0], [-800, -300]])
def test_a_top_that_is_unseen_or_not_below_sea_level_stays_on_its_scale(top_m):
    found = FOUND | {"top_m": top_m, "base_m": [None, None]}
    for bar in bars(list(depth_ranges(found, KILOMETRES))):
        assert 0 <= bar.start <= bar.end <= 100


def test_a_resistor_has_no_conductance_and_a_ratio_no_unit():
    resistor = FOUND | {"conductance_s": [None, None]}
    assert [each.unit for each in value_ranges(resistor)] == ["Ωm"]
    (ratio,) = value_ranges({"low": 1.0, "high": 9.0, "open": {"low": True, "high": True}})
    assert (ratio.words, ratio.low, ratio.high) == ("at least 1", 1, None)
