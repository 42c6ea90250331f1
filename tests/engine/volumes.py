"""Small arrays and volumes for the 3-D tests."""

from dataclasses import replace
from itertools import product

import numpy as np

from tellurix_engine.data.table import COILS, IMPEDANCES, TIPPERS, Site
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model
from tellurix_engine.examples.volumes import blank
from tellurix_engine.physics.setup import forward

HALF_SPACE = Model.layered([], [100.0])
LAYERS = Model.layered([60.0, 190.0, 400.0], [30.0, 300.0, 80.0, 10.0])


def array(places, periods_s, components=IMPEDANCES + TIPPERS):
    """Return a table whose rows are in the order [site][period][component]."""
    sites = tuple(Site(f"S{k}", float(x), float(y)) for k, (x, y) in enumerate(places))
    rows = blank(sites, np.array(periods_s, float), components)
    return replace(rows, value=rows.value + 1, error=rows.error + 1)


def flight(places, frequencies_hz, heading_deg=90.0, altitude_m=30.0):
    rows = array(places, 1 / np.array(frequencies_hz), COILS)
    extra = {"separation_m": 8.0, "altitude_m": altitude_m, "heading_deg": heading_deg}
    return replace(rows, extra={name: np.full(len(rows), value) for name, value in extra.items()})


def cells(box_m, counts, background=HALF_SPACE):
    edges = (
        np.linspace(*ends, n + 1) for ends, n in zip(np.reshape(box_m, (3, 2)), counts, strict=True)
    )
    return Model.of_background(*edges, background)


def body(box_m, counts, ohm_m, background=HALF_SPACE):
    """Return a box that fills its volume."""
    return cells(box_m, counts, background).with_box(box_m, ohm_m)


def tensors(model, places, periods_s):
    """Return [site][period][Z_x, Z_y, T][x, y]."""
    return forward(model, array(places, periods_s)).value.reshape(len(places), -1, 3, 2)


def gaps(ours, theirs):
    """Return the largest error in Z, as a share of √|Zxy Zyx|, and the largest in the tipper."""
    size = np.sqrt(np.abs(theirs[..., 0, 1] * theirs[..., 1, 0]))[..., None, None]
    apart = np.abs(ours - theirs)
    return (apart[..., :2, :] / size).max(), apart[..., 2, :].max()


def noisy(exact, share, seed=1):
    """Add noise to impedances whose rows come in fours."""
    z = exact.value.reshape(-1, 4)
    error = share * np.sqrt(np.abs(z[:, 1] * z[:, 2])).repeat(4)
    noise = np.random.default_rng(seed).standard_normal((2, len(exact)))
    return replace(exact, value=exact.value + error * (noise[0] + 1j * noise[1]), error=error)


BLOCK = (-150, 150, -150, 150, 100, 400)
AROUND = {"volume_m": [-350, 350, -350, 350, 100, 600], "volume_cells": [7, 7, 5]}
FIT = {"error_floor": 0, "modes": ["full"]}


def block_survey():
    """Return 25 sites over 5 Ωm in 100 Ωm with 2% noise, from cells half as wide as `AROUND`'s."""
    rows = array(list(product(range(-300, 301, 150), repeat=2)), [0.003, 0.1], IMPEDANCES)
    return noisy(forward(body(BLOCK, (6, 6, 6), 5.0), rows), 0.02)


def block_model():
    return cells(AROUND["volume_m"], AROUND["volume_cells"]).with_box(BLOCK, 5.0)


def padded(low_m, high_m, width_m, reach_m):
    """Return equal cells from low to high, with growing ones on both sides."""
    padding = growing(1.5 * width_m, reach_m, 1.5)
    return np.r_[low_m - padding[::-1], np.arange(low_m, high_m + 1, width_m), high_m + padding]
