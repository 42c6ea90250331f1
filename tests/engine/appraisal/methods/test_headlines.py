"""The one sentence that leads a summary's page, and that of the ranges."""

import pytest

from tellurix_engine.appraisal.methods.bounds import words as of_bounds
from tellurix_engine.appraisal.methods.overview.words.short import headline

YES, MAYBE, NO = "required", "replaceable", "not_required"


@pytest.mark.parametrize(
    ("verdicts", "sentence"),
    [
        ([YES, YES, YES], "The data require conductors A and B and resistor C."),
        ([NO], "The data do not require conductor A."),
        ([MAYBE, YES], "The data require conductor B, and need something like conductor A."),
        (
            [YES, MAYBE, NO],
            "The data require conductor A, need something like conductor B, but do not require "
            "resistor C.",
        ),
        ([YES, None], "The data require conductor A; conductor B has no verdict yet."),
        ([None, None], "Conductors A and B have no verdict yet."),
        ([], "No body stands out."),
    ],
)
def test_a_summary_groups_its_bodies_by_verdict(verdicts, sentence):
    named = zip("ABC", ("conductor", "conductor", "resistor"), verdicts, strict=False)
    bodies = [{"label": label, "kind": kind, "verdict": verdict} for label, kind, verdict in named]
    summary = {"tested": True, "interim": True, "bodies": bodies, "bodies_found": len(bodies)}
    assert headline(summary) == sentence


@pytest.mark.parametrize(
    ("kind", "is_low_open", "is_high_open", "sentence"),
    [
        ("conductor", True, False, "and the region holds at least 100 S."),
        ("resistor", False, True, "and the region's resistivity is at least 2 Ωm."),
        (None, False, False, "The region's resistivity is 2 to 8 Ωm."),
        (None, True, True, "The data do not bound the region's resistivity."),
    ],
)
def test_the_ranges_claim_no_end_that_is_open(kind, is_low_open, is_high_open, sentence):
    found = {"kind": kind, "low": 2, "high": 8, "conductance_s": [100, 400]}
    found |= {"top_m": [1e3, 2e3], "base_m": [3e3, None]}
    said = of_bounds.headline(found | {"open": {"low": is_low_open, "high": is_high_open}})
    assert said == (f"The {kind}'s top lies at 1 to 2 km, {sentence}" if kind else sentence)
