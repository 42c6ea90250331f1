"""Random 3-D earths, and arrays of sites over them."""

from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable, Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model
from tellurix_engine.examples.volumes import blank
from tellurix_engine.physics.setup import forward

HOST_OHM_M, SPACING_M, NOISE, TIPPER_NOISE = 100.0, 2000.0, 0.03, 0.015


@dataclass(frozen=True, eq=False)
class Array:
    model: Model
    """On a mesh that is finer than a designed one, and shares no edge with it."""
    conductor_m: FloatArray
    resistor_m: FloatArray
    """Boxes [x0, x1, y0, y1, z0, z1] of 5 and 2,000 Ωm."""
    data: DataTable
    distortions: FloatArray
    """[site][2][2]."""


def make_array(
    seed: int, side: int = 6, periods: int = 8, distortion: float = 0.2, cells: int = 5
) -> Array:
    """Return `side` × `side` sites over two blocks, with `cells` columns from site to site.

    `distortion` is the standard deviation of each element of C − I.
    """
    rng, length = np.random.default_rng([seed, 300]), SPACING_M * (side - 1)
    mesh, boxes = fine_mesh(side, cells), []
    for middle, top in ((0.27, rng.uniform(700, 1100)), (0.73, rng.uniform(300, 500))):
        centre = length * np.array([rng.uniform(0.4, 0.6), middle])
        sides = centre[:, None] + length * np.outer([0.25, 0.14], [-1, 1])
        boxes.append(snapped(np.r_[sides.ravel(), top, top + 1600], mesh))
    model = Model.uniform(mesh, HOST_OHM_M).with_box(boxes[0], 5.0).with_box(boxes[1], 2000.0)
    data, matrices = measured(model, side, np.geomspace(0.01, 30, periods), rng, distortion)
    return Array(model, boxes[0], boxes[1], data, matrices)


def fine_mesh(side: int, cells: int) -> Mesh:
    width = SPACING_M / cells
    core = width * (np.arange(-cells, side * cells + 1) + 0.37)
    padding = growing(1.5 * width, 60e3, 1.5)
    across = np.r_[core[0] - padding[::-1], core, core[-1] + padding]
    return Mesh(across, np.append(0, growing(40, 60e3, 1.2)), across)


def snapped(box_m: FloatArray, mesh: Mesh) -> FloatArray:
    """Move each side of a box to the nearest edge of a mesh."""
    pairs = zip(mesh.edges_m, box_m.reshape(3, 2), strict=True)
    return np.concatenate([e[np.abs(e[:, None] - ends).argmin(axis=0)] for e, ends in pairs])


def measured(
    model: Model,
    side: int,
    periods_s: FloatArray,
    rng: np.random.Generator,
    distortion: float,
    unevenness: float = 1.0,
) -> tuple[DataTable, FloatArray]:
    """Return noisy data and their distortion matrices.

    A site's noise is up to `unevenness` times more, or less, than its errors state.
    """
    places = SPACING_M * (
        np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.15, 0.15, (side**2, 2))
    )
    sites = [Site(f"A{number + 1:02}", x, y) for number, (x, y) in enumerate(places.tolist())]
    rows = blank(tuple(sites), periods_s, IMPEDANCES + TIPPERS)
    exact = forward(model, rows).value.reshape(len(sites), len(periods_s), 3, 2)
    matrices = np.eye(2) + distortion * rng.standard_normal((len(sites), 2, 2))
    exact[:, :, :2] = matrices[:, None] @ exact[:, :, :2]
    error = np.full(exact.shape, TIPPER_NOISE)
    error[:, :, :2] = NOISE * np.sqrt(np.abs(exact[..., 0, 1] * exact[..., 1, 0]))[..., None, None]
    noise = error * (rng.standard_normal((*exact.shape, 2)) @ [1, 1j])
    noise *= unevenness ** rng.uniform(-1, 1, (len(sites), 1, 1, 1))
    return replace(rows, value=(exact + noise).ravel(), error=error.ravel()), matrices


def on_the_globe(data: DataTable, frame: Frame) -> DataTable:
    """Give each site the latitude and longitude that its x and y have in a frame."""
    sites = []
    for site, (x, y) in zip(data.sites, data.site_places_m.tolist(), strict=True):
        latitude, longitude = locate(frame, x, y)
        sites.append(replace(site, latitude=latitude, longitude=longitude))
    turned = np.full(len(data), frame.strike_deg)
    return replace(data, sites=tuple(sites), frame=frame, rotation_deg=turned)


def mean_ohm_m(model: Model, box_m: FloatArray) -> float:
    """Return the geometric mean of the cells in a box."""
    low, high = box_m.reshape(3, 2).T
    inside = ((model.mesh.centres_m > low) & (model.mesh.centres_m < high)).all(axis=-1)
    return float(np.exp(np.log(model.resistivity_ohm_m[inside]).mean()))
