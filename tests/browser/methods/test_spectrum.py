"""The spectrum's question and result."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.block import serving_block

pytestmark = pytest.mark.long


def test_a_spectrum_needs_no_drawing_and_a_cleared_setting_stays_cleared(user, tmp_path):
    with serving_block(tmp_path, limits=[1, 1000]) as server:
        user.open(server, "appraise?run=1&method=spectrum")
        user.sees("the main conductor moved down by 1 km")
        # Cells overlap as drawn. Under the pointer is the one that shows, at both corners.
        for y_km, z_km, ohm_m in ((4.2, 1.1, 20), (8.2, 3.1, 100)):
            user.page.mouse.move(*user.pixel("Depth (km)", y_km, z_km))
            tip = user.page.locator(".bk-tooltip-content", has_text="Distance")
            expect(tip).to_have_text(
                re.compile(rf"^Resistivity \(Ωm\):\s*{ohm_m}\s*Distance[^R]*$")
            )
        for fold in ("More settings", "Start, limits and locks"):
            user.page.get_by_role("button", name=fold).click()
        expect(user.field("Resistivity limits")).to_have_value(re.compile("1000"))
        user.type("Resistivity limits", "")
        user.press("Show the spectrum")
        run = server.ended(user.number_in_address("id"))
        assert run["settings"]["limits"] is None
        user.sees(f"The data see {run['summary']['cuts']['unit']['rank']} patterns")
        user.sees(run["summary"]["sentence"])
        user.sees("does not fit")
        user.pixel("Singular value s", 1, 1)
        user.tab("Too high, right, too low")
        user.sees("negative eigenvalues")
        user.pixel("Depth (km)", 6, 2, index=8)
