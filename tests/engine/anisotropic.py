"""A small anisotropic box, whose inversions and appraisals take a second or two."""

from dataclasses import replace
from functools import cache

import numpy as np

from tellurix_engine.data.table import IMPEDANCES
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.editing import painted
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import fresh_rms
from tests.engine.physics.surveys import survey

MESH = Mesh(
    [-4e4, -12e3, -6e3, *np.arange(-4e3, 4001, 1e3), 6e3, 12e3, 4e4],
    [0, 250, 500, 1e3, 1500, 2e3, 3e3, 4500, 7e3, 12e3, 4e4],
)
BOX, BESIDE = (-2e3, 2e3, 500, 3e3), (6e3, 4e4, 7e3, 4e4)
LAMELLAE = (10.0, 100.0, 10.0, 30.0, 0.0, 0.0)
HOST = Model.uniform(MESH, 100)


def box(body=LAMELLAE):
    return painted(HOST, [(BOX, body)], ~HOST.is_earth, "box")


@cache
def measured(body=LAMELLAE, components=IMPEDANCES):
    """Return data with noise of 3% of √|Zxy Zyx|, or of 0.03 in the tipper."""
    rows = survey([-3500, -1500, 500, 1500, 3500], [0.1, 0.5, 2.5, 12], components)
    exact = forward(box(body), rows).value
    size = np.sqrt(np.abs(exact[rows.has("Zxy")] * exact[rows.has("Zyx")])).repeat(len(components))
    error = 0.03 * np.where(rows.has("Tx", "Ty"), 1, size)
    real, imag = np.random.default_rng(1).standard_normal((2, len(rows)))
    return replace(rows, value=exact + error * (real + 1j * imag), error=error)


def invert(method="occam", data=None, start=HOST, reference=None, **settings):
    usual = {"anisotropy": "azimuthal", "error_floor": 0, "check_mesh": False}
    return execute(method, measured() if data is None else data, usual | settings, start, reference)


@cache
def inverted():
    return invert()


def true_rms(model, data=None):
    """Return the misfit from a new forward solve."""
    data = measured() if data is None else data
    return float(fresh_rms(model, data))
