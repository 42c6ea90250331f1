"""A run's notes must not push its model out of sight."""

from tellurix_webapp.markup import html


def test_notes_fold_into_one_line_that_starts_with_the_last_and_stay_text():
    notes = (*(f"<b>{number}.edi" for number in range(10)), "Flat.", "The mesh is too coarse.")
    in_sight, folded = html("run_notes", notes).split("</summary>")
    assert "12 notes</b> <span>The mesh is too coarse. Flat. &lt;b&gt;9.edi" in in_sight
    assert folded.count("<li>") == 12
    assert folded.count("<li>&lt;b&gt;") == 10
    assert html("run_notes", ()) == ""
