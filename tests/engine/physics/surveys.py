"""Small surveys and earths for the solver's tests."""

from dataclasses import replace

import numpy as np

from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.setup import forward


def survey(y_m, periods_s, components=("Zxy", "Zyx", "Ty"), z_m=0.0):
    """Return a table whose rows are in the order [site][period][component]."""
    depths = np.broadcast_to(z_m, len(y_m))
    sites = tuple(Site(f"S{k}", 0.0, float(y), float(depths[k])) for k, y in enumerate(y_m))
    site, period, component = (
        axis.ravel()
        for axis in np.meshgrid(
            np.arange(len(sites)), np.asarray(periods_s, float), components, indexing="ij"
        )
    )
    ones = np.ones(len(site))
    return DataTable(sites, site, period, component, ones + 0j, ones, 0 * ones)


def sounding_survey(y_m, periods_s, impedance):
    """Return TE, TM and tipper data that hold one layered earth's Zxy at every site."""
    data = survey(y_m, periods_s)
    return replace(data, value=np.tile(np.outer(impedance, [1, -1, 0]).ravel(), len(y_m)))


def respond(model, y_m, periods_s, components=("Zxy", "Zyx", "Ty"), z_m=0.0):
    """Return the model's response as [component][site][period]."""
    value = forward(model, survey(y_m, periods_s, components, z_m)).value
    return np.moveaxis(value.reshape(len(y_m), len(periods_s), -1), -1, 0)


def layers_on(mesh, column_ohm_m):
    """Return the layered earth with one resistivity for each row of the mesh."""
    return Model(mesh, np.tile(np.asarray(column_ohm_m, float)[:, None], mesh.shape[1]))


def split(edges, parts):
    """Cut every interval into equal parts."""
    steps = np.arange((len(edges) - 1) * parts + 1) / parts
    return np.interp(steps, np.arange(len(edges)), edges)


def rough_earth(air=False):
    """Return 6 × 5 cells of random resistivity, which the solver's grid has to split."""
    mesh = Mesh([-4e3, -1500, -600, 0, 500, 1800, 4e3], [0, 60, 200, 600, 1500, 4e3])
    values = 10 ** np.random.default_rng(3).uniform(0.5, 3, mesh.shape)
    if air:
        values[0, :3] = values[1, :2] = values[0, 5] = np.nan
    return Model(mesh, values)
