"""The memory and the time of a 3-D problem, from its size alone."""

import math
import os
from dataclasses import dataclass
from typing import Self

import numpy as np

from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.threads import thread_count
from tellurix_engine.physics.integral_equation.grid import Grid
from tellurix_engine.physics.integral_equation.plane_waves import fields_of
from tellurix_engine.physics.integral_equation.scattering import AT_ONCE

MAX_BYTES = 16_000_000_000
_SHARE_OF_MACHINE = 0.75
_USUAL_ITERATIONS = 30


def memory_limit_bytes() -> int:
    """Return the memory limit of one problem: 75% of the machine's, up to `MAX_BYTES`."""
    if "SC_PHYS_PAGES" not in getattr(os, "sysconf_names", ()):
        return MAX_BYTES
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(MAX_BYTES, int(_SHARE_OF_MACHINE * machine))


@dataclass(frozen=True)
class Size:
    """Estimated memory in single precision, and time on one core to within a factor of a few."""

    forward_bytes: int
    derivative_bytes: int
    """The further memory needed to compute the Jacobian, without the matrix itself."""
    forward_s: float
    derivative_s: float

    @classmethod
    def of(cls, grid: Grid, data: DataTable, threads: int | None = None) -> Self:
        counts = np.unique(data.period_s, return_counts=True)[1]
        periods, field = len(counts), 8 * grid.unknowns
        if data.has(*COILS).any():
            sources = adjoints = int(counts.max())
            held = 4 * len(data)  # Both coils, and the fields of two models.
        else:
            sources, adjoints = 2, len(data.sites) * (len(fields_of(data)) - 2)
            held = periods * (len(data.sites) * len(fields_of(data)) + 4)
        depth, waves = grid.shape[2] * grid.shape[3], math.prod(n // 2 + 1 for n in grid.padded)
        kernel, busy = 8 * waves * depth**2, min(threads or thread_count(), periods)
        making = 16 * grid.shape[3] ** 2 * (3 * waves + 7000)
        solving = field * (4 * sources + 22 * min(sources, AT_ONCE))
        forward = periods * kernel + held * field + busy * max(making, solving) + 80_000 * waves
        product_s = 1.5e-8 * field + 4e-11 * kernel
        return cls(
            int(forward),
            busy * field * (4 * adjoints + 22 * AT_ONCE),
            periods * product_s * _USUAL_ITERATIONS * sources**0.75,
            periods * product_s * _USUAL_ITERATIONS * adjoints**0.85,
        )

    def refuse_beyond_memory(self, grid: Grid, with_derivatives: bool) -> None:
        needed = self.forward_bytes + with_derivatives * self.derivative_bytes
        if needed > (most := memory_limit_bytes()):
            rows, columns, layers = grid.owner.shape
            side = 0.9 * math.sqrt(most / needed)  # Memory is about in proportion to the columns.
            fits = f"{max(int(side * columns), 1)} × {max(int(side * rows), 1)} × {layers}"
            raise InputError(
                f"A volume of {columns} × {rows} × {layers} cells needs about {needed / 1e9:,.0f} "
                f"GB for these data, and the limit here is {most / 1e9:.0f} GB. About {fits} "
                "cells would fit. Or use fewer layers above all, or fewer periods or sites, or set "
                "basis to constant."
            )
