"""Data for ModEM, in the coordinates of the model file that goes with them."""

from dataclasses import replace

import numpy as np

from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.surface import standing_depths_m
from tellurix_engine.earth.model import Model
from tellurix_engine.io.writers import data_writer


def under_section(model: Model, table: DataTable, notes: list[str]) -> bytes:
    """Y and Z count from the mesh's top left corner."""
    left_m, top_m = model.mesh.y_edges_m[0], model.mesh.z_edges_m[0]
    sites = tuple(
        replace(site, y_m=(site.y_m or 0.0) - left_m, z_m=site.z_m - top_m, elevation_m=None)
        for site in table.sites
    )
    frame = table.frame and replace(table.frame, y_m=table.frame.y_m - left_m)
    return data_writer("modem2d").write(replace(table, sites=sites, frame=frame), notes)[0][1]


def under_volume(model: Model, table: DataTable, notes: list[str]) -> bytes:
    """X, Y and Z are the model's. ModEM does not look for the ground, so Z is always given."""
    z_m = standing_depths_m(model, table.sites)
    # Z is printed to a millimetre, and must not be rounded up into the air.
    z_m = np.ceil(np.round(z_m * 1e3, 3)) / 1e3 + 0.0
    sites = tuple(
        replace(site, z_m=z, elevation_m=None)
        for site, z in zip(table.sites, z_m.tolist(), strict=True)
    )
    placed = replace(table, sites=sites, frame=model.frame or table.frame)
    return data_writer("modem").write(placed, notes)[0][1]
