"""The COMMEMI models 2D-1 and 2D-4 (Zhdanov et al., 1997), and values computed for them.

The values are not the published ones. A separate finite-volume solver gave them on 466 × 120 and
322 × 224 cells; its last halving of the cells moved ρ by up to 0.9% and 0.2%.
"""

import numpy as np

from tellurix_engine.conventions import apparent_resistivity
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import subdivide
from tellurix_engine.earth.model import Model
from tests.engine.physics.surveys import respond, split

PERIOD_S = {"2d1": 0.1, "2d4": 1.0}
# y in metres; then ρ in Ωm and phase in degrees, for TE and for TM.
COMPUTED = {
    "2d1": np.array([
        [0, 8.085, 76.00, 9.739, 71.39],
        [500, 14.15, 71.66, 44.98, 50.06],
        [1000, 50.08, 65.92, 94.73, 44.65],
        [2000, 95.84, 53.53, 98.46, 44.85],
        [4000, 103.9, 46.06, 99.76, 45.07],
        [8000, 100.2, 44.95, 100, 45.01],
        [16000, 99.99, 44.99, 100, 45.01],
    ]),
    "2d4": np.array([
        [-10000, 12.7, 45.88, 11.32, 44.76],
        [-7000, 11.99, 53.50, 11.54, 45.16],
        [-6000, 8.826, 56.81, 8.9, 52.64],
        [-5000, 6.86, 59.69, 6.749, 62.51],
        [2000, 6.696, 62.45, 6.775, 62.22],
        [5000, 6.277, 54.61, 5.692, 50.20],
    ]),
}  # fmt: skip


def graded(edges, anchors, size, growth, parts=1):
    sizes = np.full(len(anchors), float(size))
    return split(subdivide(np.array(edges, float), np.array(anchors, float), sizes, growth), parts)


def block(parts):
    """Return 2D-1, with every cell of a graded mesh cut into parts × parts."""
    y = [-4e4, -500, 0, 500, 1000, 2000, 4000, 8000, 16000, 4e4]
    mesh = Mesh(
        graded(y, [-500, 500], 30, 1.3, parts),
        graded([0, 250, 2250, 2e4], [0, 250], 25, 1.25, parts),
    )
    y, z = np.meshgrid(mesh.y_centres_m, mesh.z_centres_m)
    return Model(mesh, np.where((abs(y) < 500) & (z > 250) & (z < 2250), 0.5, 100.0))


def basin():
    """Return 2D-4. Its sloping floor is a staircase."""
    y = [-1e5, -1e4, -7000, -6000, -5000, *range(2000, 5001, 50), 1e5]
    z = [0, 500, *range(1000, 4001, 50), 25e3, 5e4]
    mesh = Mesh(graded(y, [-6000, 2000, 5000], 25, 1.12), graded(z, [0, 500, 4000], 25, 1.15))
    y, z = np.meshgrid(mesh.y_centres_m, mesh.z_centres_m)
    # Cells that the floor cuts in half go to either side in turn, so that the volume is right.
    floor = np.clip(6000 - y, 1000, 4000) + np.where(y // 50 % 2, 1, -1)
    parts = [z < 500, (y < -6000) & (z < 2000), (y > -6000) & (z < floor), z < 25e3]
    return Model(mesh, np.select(parts, [25, 10, 2.5, 1000], 5.0))


def curves(name, model):
    """Return ρ and phase as [site][TE, TM]."""
    te, tm = respond(model, COMPUTED[name][:, 0], [PERIOD_S[name]], ("Zxy", "Zyx"))
    z = np.hstack([te, -tm])
    return apparent_resistivity(z, PERIOD_S[name]), np.angle(z, deg=True)
