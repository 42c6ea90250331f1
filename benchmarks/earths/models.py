"""Random 2-D earths, and how far a model is from one.

Lengths are written for sites 2 km apart, and scale with a layout's spacing.
"""

from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model

Box = tuple[float, float, float, float]
"""Left, right, top and base, in metres."""
Outline = tuple[tuple[float, float], ...]

KINDS = ("conductors", "resistors", "gradual", "layered", "dipping")


@dataclass(frozen=True)
class Layout:
    """Evenly spaced sites from y = 0, and their band."""

    sites: int
    spacing_m: float
    band_s: tuple[float, float]
    dead_band_s: tuple[float, float]
    """Where natural signals are weak."""
    field_periods: int = 23
    clean_periods: int = 14

    @property
    def scale(self) -> float:
        return self.spacing_m / 2000

    @property
    def site_y_m(self) -> FloatArray:
        return self.spacing_m * np.arange(self.sites, dtype=np.float64)

    @property
    def length_m(self) -> float:
        return self.spacing_m * (self.sites - 1)


LAYOUTS = {
    "broadband": Layout(20, 2000, (0.01, 1000), (2, 12)),
    "short": Layout(12, 1000, (0.003, 100), (2, 12), field_periods=36),
    "audio": Layout(24, 100, (1e-4, 1), (2e-4, 1e-3), field_periods=41),
    "long_period": Layout(26, 12_000, (1, 10_000), (2, 12)),
}


@dataclass(frozen=True)
class Body:
    box_m: Box
    ohm_m: float
    lean: float = 0.0
    """How far a slab's sides move along the line for each metre of depth."""

    @property
    def outline_m(self) -> Outline:
        """The corners [y, z] of the box, sheared about its middle depth."""
        left, right, top, base = self.box_m
        by = self.lean * (base - top) / 2
        return (left - by, top), (right - by, top), (right + by, base), (left + by, base)


@dataclass(frozen=True, eq=False)
class Earth:
    """A model on a mesh that no inversion uses, and what was put into it."""

    model: Model
    layout: Layout
    host_ohm_m: float
    background: Model
    """The layers without the bodies."""
    bodies: tuple[Body, ...]
    empty_m: Box
    """The one of the three places along the line that has no body."""
    layer_m: Outline = ()
    """The conductive layer under the sites, if there is one."""


def make_earth(seed: int, kind: str = "conductors", layout: str = "broadband") -> Earth:
    """Return a cover, a host and a conductive base, with bodies at two of three places.

    | Kind | Bodies |
    | --- | --- |
    | conductors | Blocks 10 to 100 times as conductive as the host |
    | resistors | Blocks 10 to 100 times as resistive as a host of 30 to 100 Ωm |
    | gradual | Conductors that fade outward as Gaussians in ln ρ |
    | layered | None, but a conductive layer that sags along the line |
    | dipping | Conductive slabs that dip at 30° to 60° |
    """
    rng, line = np.random.default_rng([seed, KINDS.index(kind)]), LAYOUTS[layout]
    scale = line.scale

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    host = between(30, 100) if kind == "resistors" else between(100, 1000)
    cover_m, base_m = scale * rng.uniform(100, 500), scale * rng.uniform(30e3, 60e3)
    layers = Model.layered([cover_m, base_m - cover_m], [between(20, 100), host, between(5, 20)])
    places = rng.permutation(3)
    centres_m = line.length_m * (np.array([0.2, 0.5, 0.8])[places] + rng.uniform(-0.02, 0.02, 3))
    bodies = []
    for centre in centres_m[: 0 if kind == "layered" else 2]:
        half, top = scale * rng.uniform(1500, 3500), scale * between(800, 6000)
        contrast = between(10, 100) ** (1 if kind == "resistors" else -1)
        box = (centre - half, centre + half, top, top * rng.uniform(1.8, 3))
        bodies.append(Body(box, host * contrast))

    mesh = _mesh(line, [cover_m, base_m], [body.box_m for body in bodies])
    y, z = np.meshgrid(mesh.y_centres_m, mesh.z_centres_m)
    logs = np.log(layers.sampled_on(mesh).resistivity_ohm_m)
    if kind == "dipping":
        bodies = [
            replace(body, lean=rng.choice([-1, 1]) / np.tan(np.radians(rng.uniform(30, 60))))
            for body in bodies
        ]
    for body in bodies:
        sheared = y - body.lean * (z - (body.box_m[2] + body.box_m[3]) / 2)
        share = (_gaussian if kind == "gradual" else _block)(body.box_m, sheared, z)
        logs += share * (z > cover_m) * np.log(body.ohm_m / host)
    layer: Outline = ()
    if kind == "layered":
        sag = np.sin(np.pi * np.clip(y / line.length_m, 0, 1) * rng.uniform(0.5, 1))
        top_m = scale * between(1500, 5000) * (1 + 0.5 * sag)
        logs -= ((z > top_m) & (z < 2 * top_m)) * np.log(between(10, 30))
        along = line.site_y_m[[*range(0, line.sites - 1, 2), -1]]
        tops = list(zip(along, np.interp(along, y[0], top_m[0]).tolist(), strict=True))
        layer = (*tops, *((at, 2 * top) for at, top in reversed(tops)))
    empty = (centres_m[2] - 3500 * scale, centres_m[2] + 3500 * scale, 1500 * scale, 8000 * scale)
    return Earth(Model(mesh, np.exp(logs)), line, host, layers, tuple(bodies), empty, layer)


def model_error(model: Model, earth: Earth, site_y_m: FloatArray | None = None) -> float:
    """Return the rms of log₁₀(found / true) over the model's cells under the sites.

    The cells lie 0.5 to 15 km deep, for sites 2 km apart. `site_y_m` says where the model has the
    first and the last site of the layout, if a strike has moved them.
    """
    line = earth.layout
    first, last = (0.0, line.length_m) if site_y_m is None else site_y_m
    y = (model.mesh.y_centres_m - first) / (last - first) * line.length_m
    z, true_mesh = model.mesh.z_centres_m, earth.model.mesh
    columns = np.flatnonzero((y >= 0) & (y <= line.length_m))
    rows = np.flatnonzero((z >= 500 * line.scale) & (z <= 15e3 * line.scale))
    at = np.ix_(
        np.searchsorted(true_mesh.z_edges_m, z[rows]) - 1,
        np.searchsorted(true_mesh.y_edges_m, y[columns]) - 1,
    )
    ratio = model.resistivity_ohm_m[np.ix_(rows, columns)] / earth.model.resistivity_ohm_m[at]
    return float(np.sqrt(np.mean(np.log10(ratio) ** 2)))


def _block(box: Box, y: FloatArray, z: FloatArray) -> FloatArray:
    left, right, top, base = box
    return ((y > left) & (y < right) & (z > top) & (z < base)).astype(np.float64)


def _gaussian(box: Box, y: FloatArray, z: FloatArray) -> FloatArray:
    """Half of the contrast is reached at the middle of each side of the box."""
    left, right, top, base = box
    across, down = (2 * y - left - right) / (right - left), (2 * z - top - base) / (base - top)
    return np.asarray(0.5 ** (across**2 + down**2))


def _mesh(line: Layout, interfaces_m: list[float], boxes: list[Box]) -> Mesh:
    """Return five columns between sites and layers that grow by 12%, with every edge in place."""
    width = line.spacing_m / 5
    core = width * (np.arange(-10, 5 * line.sites + 6) + 0.5)
    reach = 2000 * np.sqrt(line.band_s[1] * 1000)
    padding = growing(width, reach, 1.4)
    y = np.concatenate([core[0] - padding[::-1], core, core[-1] + padding])
    z = np.append(0, growing(20 * line.scale, reach, 1.12))
    sides = [edge for box in boxes for edge in box[:2]]
    depths = interfaces_m + [edge for box in boxes for edge in box[2:]]
    return Mesh(_with_edges(y, sides), _with_edges(z, depths))


def _with_edges(edges: FloatArray, wanted: list[float]) -> FloatArray:
    """Move the nearest edge to each that is wanted."""
    moved = edges.copy()
    for place in wanted:
        moved[np.abs(edges - place).argmin()] = place
    return moved
