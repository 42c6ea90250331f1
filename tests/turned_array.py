"""A small array on the globe, with turned axes, and a coast beside it."""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.earths.arrays import make_array, on_the_globe
from tellurix_engine.data.table import Frame
from tellurix_engine.runs.request import execute

FRAME = Frame(45.0, 10.0, 30.0)
QUICK = {"cells_between_sites": 2, "max_iterations": 0, "check_mesh": False}
BODY = [3000, 4500, -500, 1000, 300, 1200]
"""Off the centre, so that a wrong turn shows."""
LONGITUDES, LATITUDES = np.linspace(9.8, 10.3, 51), np.linspace(44.8, 45.2, 41)


@cache
def array():
    return on_the_globe(make_array(11, side=3, periods=4, cells=2).data, FRAME)


@cache
def result():
    """Return the start of an inversion, with 3 Ωm in `BODY`."""
    start = execute("occam", array(), QUICK | {"solve_distortion": True})
    return replace(start, models={"model": start.model.with_box(BODY, 3)})


def coast_m(longitude, latitude):
    """Return the elevation of a plane that rises to the east, out of the sea."""
    return 4000 * (longitude - 9.98) + 1000 * (latitude - 45)


def coast_xyz(heading="", longitudes=LONGITUDES):
    rows = (f"{x:.3f} {y:.3f} {coast_m(x, y):.1f}\n" for y in LATITUDES for x in longitudes)
    return (heading + "".join(rows)).encode()
