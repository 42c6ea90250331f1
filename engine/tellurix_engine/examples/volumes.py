"""The two synthetic examples of Zhdanov and Tolstaya (2006): a dike by MT, and a cube from the air.

The paper gives the surveys, the resistivities, the noise and the cells. The dike's outline and the
cube's size are chosen here. The data come from cells half as wide as those of the inversions.
"""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.table import COILS, IMPEDANCES, DataTable, Site
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.setup import forward

DIKE_NOISE, CUBE_NOISE = 0.03, 0.01
DIKE_SETTINGS: Json = {
    "volume_m": [-800, 800, -1250, 1250, 100, 900],
    "volume_cells": [16, 25, 8],
    "background_ohm_m": 100,
    "modes": ["full"],
    "error_floor": 0,
    "residuals": "linear",
}
"""For `focusing`."""
CUBE_SETTINGS: Json = {
    "volume_m": [-75, 75, -75, 75, 0, 150],
    "volume_cells": [12, 12, 12],
    "background_ohm_m": 5000,
    "error_floor": 0,
    "ppm_floor": 0,
    "target_rms": 1.8,
}
"""For `lql`. The target is the misfit of the true cube on these cells, which err by over 1%."""
CUBE_M = (-25, 25, -25, 25, 50, 100)


def dike_model() -> Model:
    """Return 3 Ωm in 100 Ωm: 600 m long, 300 m wide, and dipping at 45° from 200 to 600 m."""
    model = _cells((-300, 300, -350, 250, 200, 600), 50, 100.0)
    for step in range(0, 400, 100):
        model = model.with_box((-300, 300, step - 350, step - 50, step + 200, step + 300), 3.0)
    return model


def cube_model() -> Model:
    """Return 200 Ωm in 5,000 Ωm: 50 m on a side, in the middle of the volume."""
    return _cells(CUBE_M, 6.25, 5000.0).with_box(CUBE_M, 200.0)


@cache
def dike_data() -> DataTable:
    """Return the impedances at 225 sites and 4 frequencies, with 3% of √|Zxy Zyx| as noise."""
    places = product(range(-700, 701, 100), repeat=2)
    sites = tuple(Site(f"D{n:03}", float(x), float(y)) for n, (x, y) in enumerate(places, start=1))
    exact = forward(dike_model(), blank(sites, np.array([0.001, 0.01, 0.1, 1.0]), IMPEDANCES))
    tensors = exact.value.reshape(-1, 4)
    return _noisy(exact, DIKE_NOISE * np.sqrt(np.abs(tensors[:, 1] * tensors[:, 2])).repeat(4))


@cache
def cube_data() -> DataTable:
    """Return both pairs at 7.2 kHz on five lines of 50 soundings.

    The noise is 1% of the cube's own part of each datum, and 1% of its mean where that is more.
    """
    sites = tuple(
        Site(f"L{line + 1}-{point + 1:02}", 25.0 * (line - 2), 15.0 * (point - 24.5))
        for line, point in product(range(5), range(50))
    )
    rows = blank(sites, np.array([1 / 7200]), COILS)
    flight = {"separation_m": 8.0, "altitude_m": 30.0, "heading_deg": 90.0}
    rows = replace(rows, extra={name: np.full(len(rows), value) for name, value in flight.items()})
    exact = forward(cube := cube_model(), rows)
    anomaly = np.abs(exact.value - forward(cube.host, rows).value).reshape(-1, 2)
    return _noisy(exact, CUBE_NOISE * np.maximum(anomaly, anomaly.mean(axis=0)).ravel())


def _cells(box_m: tuple[int, ...], width_m: float, host_ohm_m: float) -> Model:
    x, y, z = (np.arange(low, high + 1, width_m) for low, high in np.reshape(box_m, (3, 2)))
    return Model.of_background(x, y, z, Model.layered([], [host_ohm_m]))


def blank(sites: tuple[Site, ...], periods_s: FloatArray, components: tuple[str, ...]) -> DataTable:
    """Return rows of zeros, in the order [site][period][component]."""
    shape = len(sites), len(periods_s), len(components)
    site, period, component = np.indices(shape).reshape(3, -1)
    zeros, names = np.zeros(len(site)), np.array(components)[component]
    return DataTable(sites, site, periods_s[period], names, zeros.astype(complex), zeros, zeros)


def _noisy(exact: DataTable, error: FloatArray) -> DataTable:
    noise = np.random.default_rng(2006).standard_normal((2, len(exact)))
    return replace(exact, value=exact.value + error * (noise[0] + 1j * noise[1]), error=error)
