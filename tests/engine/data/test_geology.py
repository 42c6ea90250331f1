"""Tables of boreholes and horizons, and their place on a profile."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.geology import overlay_on
from tellurix_engine.data.table import Frame, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.geology import read_geology
from tests.engine.inversion.surveys import half_space

DEGREE_M = 111_319.49
"""Of longitude, on the equator of WGS 84."""
LOGS = "Well,Lat,Lon,From (m),To (m),Lithology,Rho\nA,0.001,10.02,0,50.5,Clay,\nA,,,50.5,200,,30\n"


def line(**more):
    """Two sites 10 km apart, due east along the equator. The second is 100 m lower."""
    sites = Site("a", 0, 0, 0, elevation_m=400), Site("b", 0, 1e4, 100, elevation_m=300)
    return replace(half_space([0, 1e4], 30), **{"sites": sites, "frame": Frame(0, 10, 0), **more})


def placed(text, data=None):
    return overlay_on(data or line(), [read_geology("t.csv", text.encode())[0]])


def test_a_borehole_is_projected_onto_the_line_and_hangs_from_the_ground():
    (log,) = placed(LOGS).logs
    assert log.y_m == pytest.approx(0.02 * DEGREE_M, abs=0.01)
    assert log.label == "A (0.11 km off)"
    found = [(p.top_m - log.y_m / 100, p.bottom_m - log.y_m / 100) for p in log.intervals]
    np.testing.assert_allclose(found, [(0, 50.5), (50.5, 200)], atol=1e-9)
    assert [(p.unit, p.resistivity_ohm_m) for p in log.intervals] == [("Clay", None), ("", 30)]


def test_a_table_is_read_as_a_spreadsheet_saves_it():
    saved = ("Title\r\n" + LOGS.replace(",", ";").replace(".", ",")).encode("utf-16")
    assert read_geology("t.csv", saved)[0] == read_geology("t.csv", LOGS.encode())[0]


def test_horizons_by_depth_by_elevation_and_at_a_borehole():
    overlay = placed(
        "borehole,horizon,distance_km,depth_m,elevation_m\n"
        ",Deep,10,500,\n,Deep,0,700,\n,Sea,5,,0\nW,Pick,5,20,\n"
    )
    found = {t.label: (t.y_m.tolist(), t.z_m.tolist()) for t in overlay.traces}
    assert found == {"Deep": ([0, 1e4], [700, 600]), "Sea": ([5e3], [400]), "Pick": ([5e3], [70])}


def test_wireline_readings_reach_halfway_to_their_neighbours():
    (log,) = placed("hole,y_m,depth_m,rho\nW,0,30,-999.25\nW,0,10,5\nW,0,20,7\n").logs
    found = [(p.top_m, p.bottom_m, p.resistivity_ohm_m) for p in log.intervals]
    assert found == [(10, 15, 5), (15, 25, 7), (25, 30, None)]


@pytest.mark.parametrize(
    ("text", "data", "why"),
    [(LOGS.replace("0.001", "1"), line(), "over 2.5 km"), (LOGS, line(frame=None), "no latitudes")],
)
def test_what_cannot_be_placed_is_named(text, data, why):
    overlay = placed(text, data)
    assert not overlay.logs
    assert why in overlay.notes[0]
    assert overlay.notes[0].endswith(": A.")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("period,rho\n1,2\n", "is no table of boreholes"),
        (LOGS.replace("200", "20"), "Line 3: give top_m and a greater bottom_m"),
        (LOGS.replace("0.001,10.02", ","), "Line 2: give A a latitude"),
        (LOGS.replace("A,,,", "A,1,10,"), "Line 3: A has a second position"),
        (LOGS.replace(",30", ",-3"), "Line 3: Rho is '-3'"),
        ("hole,y,top,base,colour\nA,0,0,1,red;x\n", "#rrggbb"),
        ("horizon,y,depth\n" + "H,1,1\n" * 60_000, "over 50,000 rows"),
    ],
    ids=range(7),
)
def test_refusals_name_the_file_and_the_line(text, words):
    with pytest.raises(InputError, match=f"^t.csv: .*{words}"):
        read_geology("t.csv", text.encode())
