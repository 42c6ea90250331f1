"""A small synthetic array over one conductor, for the 3-D finite-volume solver."""

from dataclasses import replace
from itertools import product

import numpy as np

from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model
from tellurix_engine.examples.profile import FRAME, measured

NAME = "Example: a conductor under an array (synthetic)"
HOST_OHM_M, BLOCK_OHM_M = 100.0, 2.0
BLOCK_M = (-1500.0, 2500.0, 1500.0, 4500.0, 800.0, 2400.0)
"""[x0, x1, y0, y1, z0, z1]."""
_SITES_M = (0.0, 2000.0, 4000.0, 6000.0, 8000.0)
_MIDDLE_M = 4000.0
"""As in a dataset made from its files, x counts from the middle and y from the first site."""
_PERIODS_S = np.geomspace(0.01, 3, 5)
_FRAME = replace(FRAME, strike_deg=0.0, y_m=_MIDDLE_M)


def array_model() -> Model:
    """Return the true earth, on cells half as wide as those of the demo's inversion."""
    core, padding = np.arange(-1000.0, 9001, 500), growing(750, 40e3, 1.6)
    across = np.r_[core[0] - padding[::-1], core, core[-1] + padding]
    depths = np.r_[0, 40, 100, 200, 350, 550, 800:2400:200, 2400, 2400 + growing(300, 40e3, 1.5)]
    return Model.uniform(Mesh(across, depths, across - _MIDDLE_M), HOST_OHM_M, _FRAME).with_box(
        BLOCK_M, BLOCK_OHM_M
    )


def array_data() -> DataTable:
    """Return its noisy impedances and tippers at 25 sites."""
    places = product((at - _MIDDLE_M for at in _SITES_M), _SITES_M)
    sites = tuple(
        Site(f"A{number:02}", x, y, 0.0, *locate(_FRAME, x, y))
        for number, (x, y) in enumerate(places, start=1)
    )
    return measured(array_model(), sites, _PERIODS_S)
