"""The synthetic case of Oldenburg and Ellis (1993): two prisms over a conductive basement."""

from dataclasses import replace
from functools import cache

import numpy as np

from engine.data.table import DataTable
from engine.earth.mesh import Mesh
from engine.earth.model import Model
from engine.physics.setup import forward
from tests.engine.inversion.surveys import painted, rows

RESISTOR, CONDUCTOR = [-60e3, -20e3, 6e3, 20e3], [20e3, 60e3, 6e3, 20e3]
MESH = Mesh(np.linspace(-100e3, 100e3, 51), np.r_[0, np.geomspace(500, 167e3, 30)])
"""50 × 30 cells, with a site on every column and an edge at about 40 km."""
START = Model.uniform(MESH, 100)


def truth():
    layered = painted(START, [-1e6, 1e6, 41e3, 1e6], 10)
    return painted(painted(layered, RESISTOR, 1000), CONDUCTOR, 10)


@cache
def prism_data(*curves):
    """Return nine frequencies from 1 to 0.00033 Hz, with 5% noise in ρa and 2° in phase."""
    parts = [f"{part}_{curve}" for curve in curves for part in ("rho", "phase")]
    exact: DataTable = forward(truth(), rows(MESH.y_centres_m, np.geomspace(1, 3000, 9), parts))
    error = np.where(np.char.startswith(exact.component, "rho"), 0.05 * exact.value.real, 2.0)
    noise = np.random.default_rng(0).standard_normal(len(exact))
    return replace(exact, value=exact.value + error * noise, error=error)
