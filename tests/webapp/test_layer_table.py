"""The table of layers shows and reads lengths in one unit."""

import pytest

from tellurix_engine.earth.model import Model
from tellurix_engine.prose import KILOMETRES, METRES
from tellurix_webapp.widgets.layer_table import LayerTable


@pytest.mark.parametrize(
    ("unit", "shown", "metres"), [(KILOMETRES, "0.13", 1e3), (METRES, "130", 1)]
)
def test_what_is_typed_has_the_unit_of_what_is_shown(unit, shown, metres):
    table = LayerTable(print, print)
    table.show(Model.layered([130], [2000, 10]), {}, {}, unit)
    assert [cell["value"] for cell in table.view.rows[0]] == ["2000", shown, shown]
    assert table.view.unit == unit.name
    assert table.read("h1", "5 to 20") == (5 * metres, 20 * metres)
    assert table.read("depth1", "<7") == (None, 7 * metres)
    assert table.read("h1", "1.001") == {"km": 1001, "m": 1.001}[unit.name]
    assert table.read("rho1", "30") == 30
