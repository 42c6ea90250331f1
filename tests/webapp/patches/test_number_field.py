"""A blank number reaches the browser as a blank."""

from tellurix_webapp.patches.number_field import NumberField


def test_a_field_that_is_cleared_is_blank_and_not_nan():
    field = NumberField(value=3.0)
    shown = field.get_root()
    assert shown.value == 3
    field.value = None
    assert shown.value is None
