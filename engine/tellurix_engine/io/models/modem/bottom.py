"""ModEM has a perfect conductor under its mesh, where we have a half-space.

The difference is judged from the 1-D response of the model's mean column, with each bottom.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.earth.depth_maps import is_rock
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.io.models.georeferenced import Sheet
from tellurix_engine.prose import length, plain

_NOTED, _OUT_OF_REACH = 0.005, 0.0005
"""Shares of the impedance: a tenth and a hundredth of the usual error floor."""
_GROWTH, _MOST_LAYERS = 1.2, 60


@dataclass(frozen=True)
class Bottom:
    field: float
    """|E| at the mesh's bottom over |E| at the ground, above a half-space."""
    ratio: complex
    """The impedance above a perfect conductor over that above a half-space."""

    @classmethod
    def under(cls, thickness_m: FloatArray, resistivity_ohm_m: FloatArray, period_s: float) -> Self:
        """Carry both impedances up through the layers, by Wait's recursion."""
        own = np.sqrt(2j * np.pi / period_s * MU_0 * resistivity_ohm_m)
        decays = np.exp(-own / resistivity_ohm_m * thickness_m)
        z, field = np.array([own[-1], 0]), 1.0
        for z_layer, decay in zip(own[::-1], decays[::-1], strict=True):
            reflected = (z - z_layer) / (z + z_layer)
            field *= abs(decay * (1 + reflected[0]) / (1 + reflected[0] * decay**2))
            z = z_layer * (1 + reflected * decay**2) / (1 - reflected * decay**2)
        return cls(float(field), complex(z[1] / z[0]))


def mean_column(sheet: Sheet) -> tuple[FloatArray, FloatArray]:
    """Return the thickness and the geometric mean of each layer that is mostly rock in the core."""
    model = sheet.model
    x, y = (
        slice(*np.searchsorted(whole, core[[0, -1]]))
        for whole, core in zip(model.mesh.edges_m, sheet.core_edges_m(), strict=False)
    )
    rock = is_rock(model)[:, y, x]
    rock[-1] = True
    layers = rock.mean(axis=(1, 2)) >= 0.5
    logs = np.log(model.resistivity_ohm_m[layers][:, y, x])
    mean = np.exp(logs.mean(axis=(1, 2), where=rock[layers]))
    return np.diff(model.mesh.z_edges_m)[layers], mean


def notes(sheet: Sheet, period_s: float) -> list[str]:
    """Say by how much ModEM's response will differ at this period, if it matters."""
    bottom = Bottom.under(*mean_column(sheet), period_s)
    if abs(bottom.ratio - 1) < _NOTED:
        return []
    depth, phase_deg = length(sheet.model.mesh.z_edges_m[-1]), np.angle(bottom.ratio, deg=True)
    return [
        f"ModEM has a perfect conductor under the mesh, at {depth}, where Tellurix has a "
        f"half-space. At {plain(period_s)} s, {bottom.field:.0%} of the field reaches that depth, "
        f"so ModEM's apparent resistivity will differ by about {abs(bottom.ratio) ** 2 - 1:+.1%} "
        f"and its phase by {phase_deg:+.1f}°. The setting deepen adds layers that remove this."
    ]


def deeper_mesh(sheet: Sheet, period_s: float) -> Mesh:
    """Return the mesh with as many more layers as put the conductor out of reach."""
    thickness_m, resistivity = mean_column(sheet)
    mesh = sheet.model.mesh
    z_m = mesh.z_edges_m
    for _ in range(_MOST_LAYERS):
        if abs(Bottom.under(thickness_m, resistivity, period_s).ratio - 1) < _OUT_OF_REACH:
            break
        thickness_m = np.append(thickness_m, _GROWTH * thickness_m[-1])
        resistivity = np.append(resistivity, resistivity[-1])
        z_m = np.append(z_m, z_m[-1] + thickness_m[-1])
    return Mesh.of(mesh.edges_by_axis | {"z": z_m})
