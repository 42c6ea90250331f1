"""Synthetic flight lines."""

import numpy as np

from engine.data.table import DataTable, Site
from engine.physics.layered.sounding import LayeredSounding
from engine.sounding import response

RESOLVE = [
    (400.0, "coplanar", 7.9),
    (1800.0, "coplanar", 7.9),
    (3300.0, "coaxial", 9.0),
    (8200.0, "coplanar", 7.9),
    (40000.0, "coplanar", 7.9),
    (130000.0, "coplanar", 7.9),
]


def flight(soundings, channels=RESOLVE, altitude_m=30.0, line="10", x_m=0.0, step_m=20.0):
    """Return a line along y, with zeros for its values and no errors."""
    sites = tuple(Site(f"{line}-{at + 1}", x_m, at * step_m) for at in range(soundings))
    frequency, coils, apart = (np.tile(part, soundings) for part in zip(*channels, strict=True))
    site = np.repeat(np.arange(soundings), len(channels))
    zeros = np.zeros(len(site))
    extra = {
        "separation_m": apart + zeros,
        "altitude_m": np.broadcast_to(altitude_m, soundings)[site] + zeros,
        "heading_deg": zeros + 90,
    }
    return DataTable(
        sites, site, 1 / frequency, coils, zeros + 0j, zeros + np.nan, zeros, extra=extra
    )


def over(rows, models):
    """Return the rows with the response of each sounding's own layers."""
    answers = [
        response(LayeredSounding(rows.select(rows.site == site)), model)
        for site, model in enumerate(models)
    ]
    return rows.with_reals(np.concatenate(answers))
