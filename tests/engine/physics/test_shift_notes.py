"""What a run says of its static shifts."""

from tellurix_engine.physics.static_shift import notes_on_shifts


def shifts(**factors):
    return [{"site": site, "mode": "TE", "factor": factor} for site, factor in factors.items()]


def test_only_shifts_beyond_a_factor_of_ten_are_named_the_largest_first():
    assert notes_on_shifts(shifts(A=9, B=0.11)) == ()
    (note,) = notes_on_shifts(shifts(A=9, B=30, C=0.004))
    assert "at C and B, and reach 250." in note
