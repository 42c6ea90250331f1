"""Lengths in words."""

import pytest

from tellurix_engine.prose import length


@pytest.mark.parametrize(
    ("metres", "words"),
    [
        ([12.345], "12.3 m"),
        ([0], "0 m"),
        ([999.4], "999 m"),
        ([999.6], "1 km"),
        ([-2500], "-2.5 km"),
        ([20, 45], "20 to 45 m"),
        ([500, 12_000], "0.5 to 12 km"),
        ([4000, 4001], "4 km"),
    ],
)
def test_the_unit_suits_the_greatest_length(metres, words):
    assert length(*metres) == words
