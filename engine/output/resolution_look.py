"""What the pictures of a resolution result agree on, in the browser and in files."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from engine.appraisal.resolution_measures import Measure
from engine.conventions import FloatArray
from engine.earth.mesh import Mesh
from engine.output.look import Window, grid_in_view

PALETTE = [to_hex(colour) for colour in colormaps["viridis_r"](np.arange(256))]
"""From yellow for poor to dark for good, whichever way a measure runs."""


@dataclass(frozen=True)
class Colours:
    palette: list[str]
    low: float
    high: float

    @property
    def is_log(self) -> bool:
        return self.low > 0 and self.high > 10 * self.low


def colours(measure: Measure, grid: FloatArray, mesh: Mesh, view: Window) -> Colours:
    """Return a measure's fixed scale, or one that holds nearly all that is in view."""
    palette = PALETTE if measure.high_is_good else PALETTE[::-1]
    if measure.limits:
        return Colours(palette, *measure.limits)
    values = grid_in_view(grid, mesh, view)
    low, high = np.percentile(values[values > 0], [0.5, 99.5]) if values.any() else (0.0, 1.0)
    return Colours(palette, float(low), float(max(high, 1.01 * low)))
