"""Small 3-D test earths for the scorecard, each with a survey and the places that are empty."""

from dataclasses import dataclass

import numpy as np

from benchmarks.earths.arrays import SPACING_M, fine_mesh, measured, snapped
from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model

KINDS = ("conductors", "resistor", "dipping")
_PERIODS_S, _CELLS = np.geomspace(0.01, 10, 8), 5
_TAIL = 1.15, 2.0
"""A tail box lies between these multiples of the depth of a body's base."""


@dataclass(frozen=True, eq=False)
class Block:
    boxes_m: FloatArray
    """[box][x0, x1, y0, y1, z0, z1]: one, or the steps of a dipping body."""
    ohm_m: float

    @property
    def tail_m(self) -> FloatArray:
        ends = np.sort(self.boxes_m.reshape(-1, 3, 2).swapaxes(0, 1).reshape(3, -1))[:, [0, -1]]
        return np.append(ends[:2], ends[2, 1] * np.array(_TAIL))


@dataclass(frozen=True, eq=False)
class Volume:
    """Two bodies in two quarters of an array, under a cover. The other two quarters are empty."""

    kind: str
    is_field: bool
    model: Model
    host_ohm_m: float
    bodies: tuple[Block, ...]
    empty_m: tuple[FloatArray, ...]
    data: DataTable


def make_volume(seed: int) -> Volume:
    """Return an earth. The kinds take turns, and odd seeds have a survey like a field one.

    A clean survey has 4 × 4 sites and its true errors. The other has 5 × 5 sites, each with a
    distortion matrix and with noise that is 0.6 to 1.7 times what its errors state.
    """
    rng, kind, is_field = np.random.default_rng([seed, 301]), KINDS[seed // 2 % 3], seed % 2 == 1
    side = 5 if is_field else 4
    length, mesh = SPACING_M * (side - 1), fine_mesh(side, _CELLS)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def box(middle: FloatArray) -> FloatArray:
        centre, top = length * (middle + rng.uniform(-0.03, 0.03, 2)), between(400, 1400)
        sides = centre[:, None] + length * np.outer(rng.uniform(0.14, 0.19, 2), [-1, 1])
        return np.append(sides, [top, top + between(900, 1800)])

    host = between(60, 400)
    model = Model.uniform(mesh, host)
    model = model.with_box([-1e6, 1e6, -1e6, 1e6, 0, between(80, 200)], host / between(1.5, 4))
    quarters = np.array([(0.2, 0.2), (0.8, 0.8), (0.2, 0.8), (0.8, 0.2)])
    boxes, bodies = [box(middle) for middle in np.roll(quarters, 2 * rng.integers(2), 0)], []
    for number, whole in enumerate(boxes[:2]):
        steps, ohm_m = whole[None], host / between(10, 50)
        if number and kind == "resistor":
            steps[0, 4:], ohm_m = steps[0, 4:] - steps[0, 4] / 2, host * between(10, 30)
        elif number and kind == "dipping":
            along, drop = np.linspace(whole[2], whole[3], 4), 0.4 * (whole[5] - whole[4])
            steps = np.array(
                [[*whole[:2], *along[k : k + 2], *(whole[4:] + k * drop)] for k in range(3)]
            )
        bodies.append(Block(np.array([snapped(step, mesh) for step in steps]), ohm_m))
        for step in bodies[-1].boxes_m:
            model = model.with_box(step, ohm_m)
    faults = {"distortion": 0.15, "unevenness": 1.7} if is_field else {"distortion": 0.0}
    data = measured(model, side, _PERIODS_S, rng, **faults)[0]
    return Volume(kind, is_field, model, host, tuple(bodies), tuple(boxes[2:]), data)
