"""A synthetic survey to try Tellurix on, generated from a known model."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable, Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import subdivide
from tellurix_engine.earth.model import Model
from tellurix_engine.examples.volumes import blank
from tellurix_engine.io.mt.edi.writer import write_edi
from tellurix_engine.physics.setup import forward

NAME = "Example: two conductors (synthetic)"
FRAME = Frame(latitude=-25.0, longitude=135.0, strike_deg=20.0, y_m=15_000.0)
SITE_Y_M = np.arange(16) * 2000.0
PERIODS_S = np.geomspace(0.01, 1000, 16)
NOISE = 0.03
"""The noise: relative to √|Zxy Zyx| for an impedance; a third of it, absolute, for the tipper."""

HOST_OHM_M = 300.0
BODIES = {
    "cover": ((-1e7, 1e7, 0.0, 300.0), 50.0),
    "shallow conductor": ((5000.0, 11_000.0, 1000.0, 3000.0), 3.0),
    "deep conductor": ((18_000.0, 25_000.0, 5000.0, 10_000.0), 5.0),
}
"""Boxes [y0, y1, z0, z1] in metres, and their resistivities in Ωm."""


def example_model() -> Model:
    """Return the earth that the example's data come from."""
    y = subdivide(np.array([-5e5, 0, 3e4, 5e5]), np.array([0, 3e4]), np.full(2, 500.0), 1.4)
    y = np.union1d(y[(y < 0) | (y > 3e4)], np.arange(0, 3e4 + 1, 500))
    tops = np.array([0, 300, 1000, 3000, 5000, 10_000, 6e5])
    mesh = Mesh(y, subdivide(tops, np.zeros(1), np.full(1, 20.0), 1.12))
    model = Model.uniform(mesh, HOST_OHM_M, FRAME)
    for box, resistivity in BODIES.values():
        model = model.with_box(box, resistivity)
    return model


def example_data() -> DataTable:
    """Return its noisy impedances and tippers with x to the north, as a survey would record."""
    return measured(example_model(), _sites(), PERIODS_S)


def measured(model: Model, sites: tuple[Site, ...], periods_s: FloatArray) -> DataTable:
    """Return a model's impedances and tippers with `NOISE` added."""
    components = IMPEDANCES + TIPPERS
    shape = len(sites), len(periods_s), len(components)
    rows = replace(blank(sites, periods_s, components), frame=model.frame)
    exact = forward(model, rows).value.reshape(shape)
    size = np.sqrt(np.abs(exact[..., 1] * exact[..., 2]))[..., None]
    error = (NOISE * np.where(np.isin(components, TIPPERS), 1 / 3, size)).ravel()
    noise = np.random.default_rng(2006).standard_normal((2, len(rows)))
    value = exact.ravel() + error * (noise[0] + 1j * noise[1])
    return replace(rows, value=value, error=error, frame=None)


def example_files() -> list[tuple[str, bytes]]:
    """Return the survey as EDI files: names and contents."""
    return edi_files(example_data())


def edi_files(data: DataTable) -> list[tuple[str, bytes]]:
    return [
        (f"{site.name}.edi", write_edi(data.select(data.site == index)).encode())
        for index, site in enumerate(data.sites)
        if index in data.site
    ]


def _sites() -> tuple[Site, ...]:
    return tuple(
        Site(f"EX{number:02}", 0.0, y, 0.0, *locate(FRAME, 0.0, y))
        for number, y in enumerate(SITE_Y_M.tolist(), start=1)
    )
