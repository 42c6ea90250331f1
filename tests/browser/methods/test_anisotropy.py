"""An anisotropic model is looked at, questioned and painted."""

import pytest

from tests.browser.block import serving
from tests.engine.anisotropic import box, measured

pytestmark = pytest.mark.long

_CELLS = """([wanted, cells]) => [...Bokeh.documents[0].all_models].some((m) =>
    m.data?.z0 && m.data.value.filter((v) => Math.abs(v - wanted) < 1e-3).length == cells)"""


def sees_the_box_as(user, quantity, value, cells=16):
    """The box has 4 × 4 cells, which the preview of a start draws as one."""
    user.field("Quantity shown").select_option(label=quantity)
    user.page.wait_for_function(_CELLS, arg=[value, cells])


def test_a_box_of_lamellae(user, tmp_path):
    with serving(tmp_path, measured(), box(), anisotropy="azimuthal") as server:
        user.open(server, "run?id=1")
        sees_the_box_as(user, "Strike (°)", 30)
        user.tab("Fit")
        user.pixel("Phase (°)", 1, 0, index=1)  # Of Zxx and Zyy.

        user.open(server, "appraise?run=1")
        user.follow("Does it need anisotropy?")
        user.press("Do the data need anisotropy?")
        server.ended(user.number_in_address("id"))
        user.sees("The data require this anisotropy")
        user.tab("More models")
        user.page.wait_for_url("**tab=more-models**")
        sees_the_box_as(user, "Least horizontal resistivity (Ωm)", 10)

        user.open(server, "invert?dataset=1&start=1")
        user.field("Anisotropy").select_option("general")
        user.page.wait_for_url("**/*full*")
        for side, km in {"From": "-2", "To (": "2", "Top (": "0.5", "Bottom": "3"}.items():
            user.type(side, km)
        user.page.get_by_role("checkbox").check()
        user.type("ρ₂", "700")
        user.press("Apply")
        sees_the_box_as(user, "Ratio ρmax / ρmin", 70, cells=1)


def test_the_l_surface_opens_its_models(user, tmp_path):
    with serving(tmp_path, measured(), box(), anisotropy="azimuthal") as server:
        user.open(server, 'invert?dataset=1&start=1&settings={"max_iterations":1}')
        user.press("Try several values of one setting")
        user.field("Setting").select_option(label="L-surface: λs by λa")
        user.page.wait_for_url("**/*full*")
        user.type("Values", "3, 30 by 0.3, 3")
        user.press("Start the sweep")
        user.number_in_address("id")
        server.ended(5)
        user.sees("Solid lines join runs of one λs")
        user.tab("Grid of models")
        for weights in ("λs = 3, λa = 0.3", "λs = 30, λa = 3:"):
            user.sees(weights)
        user.page.wait_for_timeout(3000)
        user.follow("Open run 5")
        user.sees("at the limit of 1 iteration")
