"""A tiny 3-D survey over a conductive block, and a real result of each method that takes it."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from tellurix_engine.data.table import IMPEDANCES, DataTable, Site
from tellurix_engine.earth.model import Model
from tellurix_engine.examples.volumes import blank
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import execute
from tests.engine.flights import flight

BLOCK = [0, 400, -400, 0, 200, 400]
"""Off the centre, so that a swap of x and y shows."""
VOLUME = {"volume_m": [-600, 600, -600, 800, 100, 550], "volume_cells": [6, 7, 3]}
SETTINGS = VOLUME | {"background_ohm_m": 100, "basis": "constant", "error_floor": 0.01}
_QUICK = {
    "basis": "constant",
    "error_floor": 0.01,
    "region": BLOCK,
    "count": 3,
    "max_iterations": 3,
}


def block(frame=None):
    """Return 5 Ωm in two layers, on cells of three different counts."""
    edges = np.linspace(-600, 600, 7), np.linspace(-600, 800, 8), np.linspace(100, 550, 4)
    host = Model.of_background(*edges, Model.layered([700], [100, 30]), frame)
    return host.with_box(BLOCK, 5)


@cache
def survey():
    """Return nine sites and two periods."""
    places = product((-380.0, 20.0, 330.0), (-320.0, -30.0, 410.0))
    sites = tuple(Site(f"S{n}", x, y) for n, (x, y) in enumerate(places, start=1))
    exact = forward(block(), blank(sites, np.array([0.01, 0.1]), IMPEDANCES))
    error = 0.01 * np.abs(exact.value.reshape(-1, 4)[:, 1]).repeat(4)
    noise = np.random.default_rng(1).standard_normal((2, len(exact)))
    return replace(exact, value=exact.value + 0.5 * error * (noise[0] + 1j * noise[1]), error=error)


def flown():
    """Return the quick image of a shallow conductor under two short flight lines."""
    edges = np.linspace(-40, 40, 5), np.linspace(0, 100, 6), np.linspace(5, 50, 4)
    host = Model.of_background(*edges, Model.layered([], [1000]))
    channels = [(7200.0, "coplanar", 8.0), (5500.0, "coaxial", 8.0)]
    rows = DataTable.join([flight(6, channels, line=f"L{x}", x_m=x - 15.0) for x in (0, 30)])
    exact = forward(host.with_box([0, 20, 40, 60, 20, 35], 100), rows)
    data = replace(exact, error=0.002 * np.abs(exact.value))
    return execute("lql", data, {"error_floor": 0, "ppm_floor": 0, "max_iterations": 2}, host)


@cache
def result_of(name):
    """Invert from the true background, or take the true block."""
    settings = METHODS[name].settings.own(_QUICK)
    if name == "ensemble":
        settings |= {"region": [-200, 600, -600, 200, 100, 550], "generator": "fields"}
    if METHODS[name].needs_model:
        return execute(name, survey(), settings, block())
    start = replace(
        block(), resistivity_ohm_m=block().background.sampled_on(block().mesh).resistivity_ohm_m
    )
    return execute(name, survey(), settings | {"max_iterations": 6}, start)
