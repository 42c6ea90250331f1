"""Settings that several methods share, and the wrapping of a problem that they ask for."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from engine.conventions import BoolArray, FloatArray
from engine.earth.design import MeshSettings
from engine.earth.model import RESISTIVITY_RANGE_OHM_M
from engine.earth.regions import Region, contains, corners
from engine.errors import InputError
from engine.method import FitSettings
from engine.problem import Geometry
from engine.settings import setting


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    lowest, highest = RESISTIVITY_RANGE_OHM_M
    if not lowest <= limits[0] < limits[1] <= highest:
        raise ValueError(f"give [low, high] in Ωm, rising, between {lowest:g} and {highest:g}")
    return limits


Limits = Annotated[tuple[float, float], AfterValidator(_ordered)]
DEFAULT_LIMITS_OHM_M = (0.1, 1e5)


class ConstraintSettings(FitSettings):
    """What a search may not do to the model."""

    limits: Limits | None = setting(
        None,
        "Resistivity limits",
        "[low, high] for every free cell. By default 0.1 to 100,000 Ωm, widened to hold the "
        "model that the search starts from.",
        unit="Ωm",
        advanced=True,
    )
    locked: list[Region] = setting(
        [],
        "Locked regions",
        "Boxes [y0, y1, z0, z1] or polygons whose cells keep their starting resistivity. "
        "Smoothing does not reach across their edges.",
        unit="m",
        advanced=True,
        max_length=100,
    )

    def limits_ohm_m(self, parameters: FloatArray) -> tuple[float, float]:
        """Return the limits for a search that starts from these parameters."""
        low, high = DEFAULT_LIMITS_OHM_M
        held = np.exp([parameters.min(), parameters.max()])
        return self.limits or (min(low, float(held[0])), max(high, float(held[1])))

    def locked_cells(self, geometry: Geometry) -> BoolArray:
        """Mark the parameters in the locked regions."""
        locked = np.zeros(len(geometry), dtype=np.bool_)
        for number, region in enumerate(self.locked, start=1):
            locked |= cells_in(region, geometry, f"Locked region {number}")
        return locked


class InversionSettings(MeshSettings, ConstraintSettings):
    """What every inversion takes."""

    target_rms: float = setting(
        1.0, "Target RMS", "The misfit to reach. 1 fits the data to their errors.", ge=0.01, le=1e3
    )
    max_iterations: int = setting(
        40,
        "Most iterations",
        "Stop after this many. 0 reports the starting model's misfit.",
        advanced=True,
        ge=0,
        le=1000,
    )


def cells_in(region: Region, geometry: Geometry, name: str = "The region") -> BoolArray:
    """Mark the parameters whose cell centres the region holds; it must hold some."""
    inside = contains(region, geometry.centres_m)
    if not inside.any():
        half = geometry.sizes_m / 2
        mesh = (geometry.centres_m - half).min(axis=0), (geometry.centres_m + half).max(axis=0)
        outline = corners(region)

        def extent(low: FloatArray, high: FloatArray) -> str:
            spans = zip(geometry.axes, low, high, strict=True)
            return ", ".join(f"{axis} = {a:,.0f} to {b:,.0f} m" for axis, a, b in spans)

        raise InputError(
            f"{name} ({extent(outline.min(axis=0), outline.max(axis=0))}) holds no cell's centre. "
            f"Make it larger, and give it in metres within the model ({extent(*mesh)})."
        )
    return inside
