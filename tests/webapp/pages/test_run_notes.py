"""A run's notes must not push its model out of sight."""

from tellurix_webapp.markup import html


def test_a_few_notes_all_stay_in_sight():
    shown = html("run_notes", ("One.", "Two.", "Three."))
    assert "<details" not in shown
    assert shown.count('role="note"') == 3


def test_many_notes_fold_but_for_the_last_two_and_stay_text():
    notes = (*(f"<b>{number}.edi" for number in range(10)), "Flat.", "The mesh is too coarse.")
    folded, in_sight = html("run_notes", notes).split("</details>")
    assert "10 notes" in folded
    assert folded.count("<li>&lt;b&gt;") == 10
    assert in_sight.count('role="note"') == 2
    assert "The mesh is too coarse." in in_sight
