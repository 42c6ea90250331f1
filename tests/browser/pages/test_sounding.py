"""The Sounding page: fit, drag, peg, keep, and come back."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tellurix_engine.data.table import DataTable
from tellurix_engine.io.tables.long import write_table
from tests.engine.soundings import THIN_CONDUCTOR, dc, mt
from tests.servers import Server


@pytest.mark.long
def test_layers_are_dragged_pegged_and_kept(user, tmp_path):
    spacings = np.geomspace(2, 50, 5)  # Too short to sense the second layer.
    both = DataTable.join(
        [mt(*THIN_CONDUCTOR, name="<b>S</b>"), dc(spacings, [198, 203, 201, 197, 202])]
    )
    page = user.page

    def field(name):
        return page.get_by_label(name, exact=True)

    def range_under(name):
        return page.locator("td", has=field(name)).locator(".muted")

    with Server(tmp_path, "--workers", "1") as server:
        survey = server.upload([("both.csv", write_table(both).encode())])[1]
        user.open(server, f"sounding?survey={survey['id']}")
        user.sees("Best fit, 3 layers")
        user.sees("the data fix only its conductance")
        expect(range_under("Resistivity of layer 2")).to_contain_text("at most")

        top = float(field("Resistivity of layer 1").input_value())
        start, end = (user.pixel("Depth (m)", rho, 0.05) for rho in (top, 20))
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=6)
        user.sees("not acceptable")  # The curve follows before the layer is let go.
        page.mouse.up()
        user.sees("Back to the best fit")
        expect(field("Resistivity of layer 1")).not_to_have_value(f"{top:g}")
        assert 18 < float(field("Resistivity of layer 1").input_value()) < 22  # A pixel is 4%.

        field("Thickness of layer 2").fill("sixty")
        field("Thickness of layer 2").press("Enter")
        user.sees("Thickness of layer 2 cannot be 'sixty'")
        field("Thickness of layer 2").fill("55 to 65")
        field("Thickness of layer 2").press("Enter")
        expect(range_under("Resistivity of layer 2")).to_contain_text(" to 2.")
        page.wait_for_url("**pegs**")
        page.reload()
        expect(field("Peg: Thickness of layer 2")).to_be_checked()
        user.tab("Pairs")
        user.pixel("Thickness of layer 2 (m)", 2, 60)

        user.press("Keep in the catalogue")
        run = server.ended(user.number_in_address("id"))
        assert (run["method"], run["settings"]["pegs"]) == ("tradeoff", {"h2": [55, 65]})
        assert server.ended(run["parent_id"])["method"] == "layered"
        user.sees("Trade-off of <b>S</b> and V")
        with page.expect_download() as download:
            user.follow("tradeoff.csv")
        assert download.value.path().read_text().startswith("name,unit,best,end,value,open")
        user.follow("Open on the Sounding page")
        expect(field("Thickness of layer 2")).to_have_value("55 to 65")

        sounding = f"sounding?survey={survey['id']}"
        user.open(server, sounding)
        field("Resistivity of layer 1").fill("100")
        field("Resistivity of layer 1").press("Enter")
        page.wait_for_url("**model=**")
        page.reload()
        user.sees("Your model")
        user.press("Keep in the catalogue")
        by_hand = server.ended(user.number_in_address("id"))
        assert by_hand["settings"]["pegs"]["rho1"] == pytest.approx(100)

        user.open(server, sounding)
        user.sees("Best fit, 3 layers")
        user.press("Keep the smooth model")
        smooth = server.ended(user.number_in_address("id"))
        user.open(server, f"appraise?run={smooth['id']}")
        user.drag((0, 0.5), (50, 1.5), axis="Depth (m)")
        user.sees("The region holds")
        user.press("Do the data need it?")
        test = server.ended(user.number_in_address("id"))
        assert test["settings"]["region"][2:] == pytest.approx([500, 1500], rel=0.1)  # Two pixels.
        user.tab("Data that object")
        user.sees("Periods that object")
        assert "Traceback" not in server.log
