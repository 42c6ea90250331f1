"""An anisotropic model is looked at, questioned and painted."""

from tests.browser.block import serving
from tests.engine.anisotropic import box, measured

_CELLS = """(wanted) => [...Bokeh.documents[0].all_models].some((m) =>
    m.data?.z0 && m.data.value.filter((v) => Math.abs(v - wanted) < 1e-3).length == 16)"""


def sees_the_box_as(user, quantity, value):
    """The box has 4 × 4 cells."""
    user.field("Quantity shown").select_option(label=quantity)
    user.page.wait_for_function(_CELLS, arg=value)


def test_a_box_of_lamellae(user, tmp_path):
    with serving(tmp_path, measured(), box(), anisotropy="azimuthal") as server:
        user.open(server, "run?id=1")
        sees_the_box_as(user, "Strike (°)", 30)
        user.tab("Fit")
        user.pixel("Phase (°)", 1, 0, index=1)  # Of Zxx and Zyy.

        user.open(server, "appraise?run=1")
        user.follow("Does it need anisotropy?")
        user.press("Do the data need anisotropy?")
        user.sees("The data require this anisotropy")
        sees_the_box_as(user, "Least horizontal resistivity (Ωm)", 10)

        user.open(server, "invert?dataset=1&start=1")
        user.field("Anisotropy").select_option("general")
        user.page.wait_for_url("**/*full*")
        for side, km in {"From": "-2", "To (": "2", "Top (": "0.5", "Bottom": "3"}.items():
            user.type(side, km)
        user.page.get_by_role("checkbox").check()
        user.type("ρ₂", "700")
        user.press("Apply")
        sees_the_box_as(user, "Ratio ρmax / ρmin", 70)
