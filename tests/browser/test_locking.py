"""A click that reaches the server together with the typing before it."""

import pytest

from tellurix_webapp.visit import link
from tests.browser.block import serving_block

_AT_ONCE = """([field, button]) => {
    field.value = "10"
    field.dispatchEvent(new Event("change"))
    button.click()
}"""


@pytest.mark.long
def test_a_click_straight_after_typing_can_change_a_plot(user, tmp_path):
    with serving_block(tmp_path) as server:
        drawn = {"region": [2000, 6000, 500, 2000]}
        user.open(server, link("appraise", run=1, method="trial", settings=drawn))
        user.pixel("Depth (km)", 4, 1)
        parts = user.field("Resistivity (Ωm)"), user.page.get_by_role("button", name="Apply")
        user.page.evaluate(_AT_ONCE, [part.element_handle() for part in parts])
        outcome = user.page.get_by_text("1 edit:").or_(user.page.get_by_text("went wrong"))
        assert "painted 10 Ωm" in outcome.inner_text()
