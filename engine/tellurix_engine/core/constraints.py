"""Limits and locked regions, and the parameters that a region holds."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.earth.regions import Region, contains, extent
from tellurix_engine.errors import InputError
from tellurix_engine.settings import Settings, advanced_setting


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    lowest, highest = RESISTIVITY_RANGE_OHM_M
    if not lowest <= limits[0] < limits[1] <= highest:
        raise ValueError(f"give [low, high] in Ωm, rising, between {lowest:g} and {highest:g}")
    return limits


Limits = Annotated[tuple[float, float], AfterValidator(_ordered)]
DEFAULT_LIMITS_OHM_M = (0.1, 1e5)


class ConstraintSettings(Settings):
    """Resistivity limits, and regions that may not change."""

    limits: Limits | None = advanced_setting(
        None,
        "Resistivity limits",
        "[low, high] for every free cell. By default 0.1 to 100,000 Ωm, widened to hold the "
        "model that the search starts from.",
        unit="Ωm",
    )
    locked: list[Region] = advanced_setting(
        [],
        "Locked regions",
        "Boxes [y0, y1, z0, z1] or polygons whose cells keep their starting resistivity. "
        "Smoothing does not reach across their edges.",
        unit="m",
        max_length=100,
    )

    def limits_ohm_m(
        self, parameters: FloatArray, geometry: Geometry | None = None
    ) -> tuple[float, float]:
        """Return the limits for a search that starts from these parameters."""
        low, high = DEFAULT_LIMITS_OHM_M
        held = np.exp(parameters if geometry is None else parameters[~geometry.is_angle])
        return self.limits or (float(held.min(initial=low)), float(held.max(initial=high)))

    def locked_cells(self, geometry: Geometry) -> BoolArray:
        """Mark the parameters in the locked regions."""
        locked = np.zeros(len(geometry), dtype=np.bool_)
        for number, region in enumerate(self.locked, start=1):
            locked |= cells_in(region, geometry, f"Locked region {number}")
        return locked


def cells_in(region: Region, geometry: Geometry, name: str = "The region") -> BoolArray:
    """Mark the parameters whose cell centres the region holds; it must hold some."""
    inside = contains(region, geometry.centres_m)
    if not inside.any():
        half = geometry.sizes_m / 2
        low, high = (geometry.centres_m - half).min(axis=0), (geometry.centres_m + half).max(axis=0)
        mesh = dict(zip(geometry.axes, np.column_stack([low, high]).tolist(), strict=True))
        given, whole = (
            ", ".join(f"{k} = {a:,.0f} to {b:,.0f} m" for k, (a, b) in spans.items() if k in mesh)
            for spans in (extent(region), mesh)
        )
        raise InputError(
            f"{name} ({given}) holds no cell's centre. Make it larger, or put it within the model "
            f"({whole}). Outside the browser, give it in metres."
        )
    return inside
