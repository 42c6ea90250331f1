"""The few words in which lists say what a run found."""

from types import SimpleNamespace

import pytest

from tellurix_db.records import RunState, SweepLine
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.markup import html
from tellurix_webapp.outcomes import method_title, outcome_of

MISSED = {"rms": 2.345, "target_rms": 1.0, "converged": False}
RANGES = {"quantity": "resistivity", "kind": "conductor", "low": 0.1, "high": 7.812}
RANGES |= {"open": {"low": True, "high": False}, "top_m": [8859.0, 19977.0]}
BODIES = [{"label": "A", "verdict": "required"}, {"label": "B", "verdict": "not_required"}]
CHOICES = [{"reason": None, "bodies": [{"present": seen}]} for seen in (True, True, False)]


def run_of(method, summary, **more):
    run = {"method": method, "summary": summary, "state": RunState.FINISHED, "rms": 1.5}
    run |= {"kind": METHODS[method].kind if method in METHODS else "appraisal", "held": False}
    run |= {"settings": {"region": [0, 1, 500, 2000]}, "message": "It is so. More.", "error": None}
    return SimpleNamespace(**run | more)


def said(method, summary, **more):
    outcome = outcome_of(run_of(method, summary, **more))
    return f"{outcome.badge}: {outcome.detail}"


@pytest.mark.parametrize(
    ("method", "summary", "words"),
    [
        ("nlcg", MISSED, "RMS 2.35: Above its target of 1"),
        ("layered", {"rms": 0.731, "layers": 4}, "RMS 0.73: The best 4 layers"),
        ("imported", {"rms": 2, "claimed_rms": 1, "agrees": False}, "RMS 2.00: It came with RMS 1"),
        ("feature", {"verdict": "not_required"}, "not required: Feature within 0.5 to 2 km"),
        ("bounds", RANGES, "at most 7.8 Ωm: Top at 8.9 to 20 km"),
        ("overview", {"bodies": BODIES}, "1 of 2 required: Required: A. Not required: B"),
        ("depth", {"depth_m": 86859.0, "open": False}, "to 87 km: How deep the data sense"),
        ("trial", {"rms": {"trial": 2, "refitted": 1}, "allowed": True, "fits": False}, "allowed"),
        ("spectrum", {"singular_values": [9, 2, 0.5], "parameters": 1200}, "2 seen: Of the"),
        (
            "robustness",
            {"bodies": [{"label": "A", "kind": "conductor"}], "choices": CHOICES},
            "2 of 3 agree",
        ),
    ],
)
def test_a_finished_run_gives_its_answer(method, summary, words):
    assert said(method, summary).startswith(words)


@pytest.mark.parametrize(
    ("method", "summary", "badge"),
    [
        ("trial", {"rms": {"trial": 2, "refitted": 1}, "allowed": True, "fits": False}, "allowed"),
        ("trial", {"rms": {"trial": 2}, "fits": False}, "does not fit"),
        ("feature", {"verdict": "not_required", "body": {"verdict": "required"}}, "required"),
        ("feature", {"verdict": "not_required", "body": None}, "not required"),
    ],
)
def test_badges_give_the_answer_that_the_page_leads_with(method, summary, badge):
    assert said(method, summary).startswith(f"{badge}:")
    assert f">{badge}</span>" in html("outcome", run_of(method, summary))


def test_an_unknown_summary_falls_back_on_the_runs_own_sentence():
    assert said("occam", {}) == "RMS 1.50: It is so"
    assert said("bounds", {"low": "?"}) == said("my_addition", {}) == "finished: It is so"
    assert method_title("my_addition") == "My addition"


def test_unfinished_runs_and_sweeps_say_where_they_stand():
    assert said("occam", None, state=RunState.FAILED, error="No room. Free some.") == (
        "failed: No room"
    )
    assert said("occam", None, state=RunState.QUEUED, queue_position=2).endswith("2 in the queue")
    assert outcome_of(SweepLine("", 3, 3, 0, 0.993, 1.99)).badge == "RMS 0.99 to 1.99"
    assert outcome_of(SweepLine("", 3, 1, 2, 1.0, 1.0)).detail == "1 of 3 runs finished"
