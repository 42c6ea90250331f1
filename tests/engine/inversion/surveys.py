"""Small synthetic surveys, for the tests of methods, result folders and commands."""

from dataclasses import replace
from functools import cache

import numpy as np

from tellurix_engine.data.geography.projection import locate
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable, Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.setup import forward

BLOCK = [4000.0, 8000.0, 1000.0, 3000.0]
"""Where the block survey has 5 Ωm, in a host of 100 Ωm."""


def in_box(model, box):
    """Mark the cells whose centres lie in [y0, y1, z0, z1]."""
    y, z = np.meshgrid(model.mesh.y_centres_m, model.mesh.z_centres_m)
    return (y > box[0]) & (y < box[1]) & (z > box[2]) & (z < box[3])


def painted(model, box, resistivity):
    values = np.where(in_box(model, box), resistivity, model.resistivity_ohm_m)
    return replace(model, resistivity_ohm_m=values)


def padded_mesh(y, z, reach_m):
    side, below = growing(1.5 * (y[1] - y[0]), reach_m, 1.5), growing(z[-1] - z[-2], reach_m, 1.3)
    return Mesh(np.r_[y[0] - side[::-1], y, y[-1] + side], np.r_[z, z[-1] + below])


def rows(site_y_m, periods_s, components=("Zxy", "Zyx")):
    """Return an empty table with every component at every site and period."""
    site, period, part = np.indices((len(site_y_m), len(periods_s), len(components))).reshape(3, -1)
    sites = tuple(Site(f"S{number}", 0.0, float(y)) for number, y in enumerate(site_y_m))
    zeros = np.zeros(len(site))
    return DataTable(
        sites, site, periods_s[period], np.array(components)[part], zeros + 0j, zeros, zeros
    )


def with_errors(table, error, seed):
    """Give the table these errors, and noise to match unless the seed is `None`."""
    noise = np.random.default_rng(seed).standard_normal((2, len(table))) * (seed is not None)
    return replace(table, value=table.value + error * (noise[0] + 1j * noise[1]), error=error)


def half_space(site_y_m, resistivity):
    """Return the textbook impedance, √(iωμ₀ρ), with no noise and no errors."""
    table = rows(site_y_m, np.geomspace(0.01, 100, 8))
    z = np.sqrt(2j * np.pi / table.period_s * 4e-7 * np.pi * resistivity)
    return replace(table, value=np.where(table.has("Zxy"), z, -z), error=table.error * np.nan)


def block_model():
    mesh = padded_mesh(np.arange(-2e3, 14_001, 250), np.arange(0, 4001, 100.0), 3e5)
    return painted(Model.uniform(mesh, 100), BLOCK, 5)


@cache
def block_survey():
    """Return seven sites over the block, with 3% noise, from a mesh that no inversion uses."""
    like = rows(np.arange(7) * 2000, np.geomspace(0.02, 50, 8), IMPEDANCES + TIPPERS)
    exact = forward(block_model(), like)
    tensors = exact.value.reshape(-1, 6)
    size = np.repeat(np.sqrt(np.abs(tensors[:, 1] * tensors[:, 2])), 6)
    size = np.where(exact.has("Zxy", "Zyx"), np.abs(exact.value), size)
    return with_errors(exact, np.where(exact.has(*TIPPERS), 0.01, 0.03 * size), seed=1)


def on_the_globe(table, strike_deg):
    """Return the same survey with latitudes, its x axis at this azimuth, and no x or y."""
    frame = Frame(-30.0, 139.0, strike_deg)
    sites = tuple(
        Site(site.name, None, None, 0.0, *locate(frame, 0.0, site.y_m)) for site in table.sites
    )
    return replace(table, sites=sites, rotation_deg=np.full(len(table), float(strike_deg)))


def fresh_rms(model, observed):
    """Return the misfit of a model from a new forward solve; every row must be complex."""
    return misfit(
        observed.component, observed.value, forward(model, observed).value, observed.error
    )


def misfit(component, observed, predicted, error):
    """Return the RMS of ln Z for the off-diagonals and the determinant, and of other values."""
    is_log = np.isin(component, ["Zxy", "Zyx", "Zdet"])
    gaps = (observed - predicted).astype(complex)
    gaps[is_log] = np.log(observed[is_log] / predicted[is_log]) * np.abs(observed[is_log])
    return np.sqrt(np.mean(np.abs(gaps / error) ** 2) / 2)
