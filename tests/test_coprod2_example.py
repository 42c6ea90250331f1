"""The worked example gives the answers that its page quotes."""

import pytest

from examples import family
from examples.coprod2 import ask

pytestmark = pytest.mark.long


def test_the_answers_on_coprod2(outside):
    core, belt, tail, ranges, choices = (
        result.summary for result in ask(str(outside / "data/profiles/coprod2")).values()
    )
    assert [test["verdict"] for test in (core, belt, tail)] == ["required"] * 2 + ["not_required"]
    # Local searches may end a layer (15%) apart on another processor.
    assert ranges["top_m"] == pytest.approx([9e3, 20e3], rel=0.3)
    assert ranges["conductance_s"][0] == pytest.approx(5300, rel=0.2)
    present = {row["name"]: row["bodies"][0]["present"] for row in choices["choices"] if row["rms"]}
    assert present == {
        "tm": False,
        "te_tm": True,
        "determinant": True,
        "start": True,
        "blocky": True,
    }


def test_the_conductor_is_in_te_and_hardly_in_tm(outside):
    data = str(outside / "data/profiles/coprod2/coprod2.csv")
    te, tm, joint = (
        family.conductor(family.invert(data, modes, "occam").model)
        for modes in (["TE"], ["TM"], ["TE", "TM"])
    )
    assert max(te[0], joint[0]) < 10 < 50 < tm[0]
    assert joint[1] == pytest.approx(20, rel=0.3)  # Oldenburg and Ellis's depth, to two layers.
    # TE alone hardly fixes the depth, and needs their measure of structure to give theirs.
    theirs = family.invert(data, ["TE"], "subspace", measure="paper")
    assert family.conductor(theirs.model)[1] == pytest.approx(20, rel=0.3)
