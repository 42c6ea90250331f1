"""The table of layers shows and reads lengths in one unit."""

import pytest

from tellurix_engine.earth.model import Model
from tellurix_webapp.widgets.layer_table import LayerTable


@pytest.mark.parametrize(
    ("thickness_m", "unit", "shown", "metres"), [(13e3, "km", "13", 1e3), (130, "m", "130", 1)]
)
def test_what_is_typed_has_the_unit_of_what_is_shown(thickness_m, unit, shown, metres):
    table = LayerTable(print, print)
    table.show(Model.layered([thickness_m], [2000, 10]), {}, {})
    assert [cell["value"] for cell in table.view.rows[0]] == ["2000", shown, shown]
    assert table.view.unit == unit
    assert table.read("h1", "5 to 20") == (5 * metres, 20 * metres)
    assert table.read("depth1", "<7") == (None, 7 * metres)
    assert table.read("rho1", "30") == 30
