"""Settings that several methods share, and the wrapping of a problem that they ask for."""

from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import FitSettings, SolverSettings
from tellurix_engine.core.problem import Geometry
from tellurix_engine.data.preparation.steps import StepName
from tellurix_engine.earth.faults import Line
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.editing import EditSettings
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M
from tellurix_engine.earth.regions import Region, contains, corners
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.regularisation.weight_rules import RuleName, WeightRule
from tellurix_engine.settings import setting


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


class InversionSettings(
    SolverSettings, EditSettings, ReliefSettings, MeshSettings, ConstraintSettings
):
    """What every inversion takes."""

    target_rms: float | None = setting(
        None,
        "Target RMS",
        "The misfit to reach. 1 fits the data to their errors. By default it is the misfit that "
        "the data can honestly reach, or 1 if they are not prepared.",
        ge=0.01,
        le=1e3,
    )
    max_iterations: int = setting(
        40,
        "Most iterations",
        "Stop after this many. 0 reports the starting model's misfit.",
        advanced=True,
        ge=0,
        le=1000,
    )
    robust: bool = setting(
        False,
        "Robust misfit",
        "Residuals beyond two errors count linearly (Huber), so outliers sway the model less. The "
        "target then holds for that misfit.",
        advanced=True,
    )
    tears: list[Line] = setting(
        [],
        "Tears",
        "Lines [[y, z], ...], such as faults, across which the model need not be smooth.",
        unit="m",
        advanced=True,
        max_length=100,
    )

    @property
    def skipped(self) -> frozenset[StepName]:
        """The tipper has no 1-D kernel."""
        return super().skipped if self.sensitivities == "exact" else super().skipped | {"tipper"}


def reference_setting() -> Any:
    return setting(
        None,
        "Reference resistivity",
        "The half-space that the model tends to where the data see nothing, unless a reference "
        "model is given. By default, the median of the starting model.",
        unit="Ωm",
        advanced=True,
        ge=1e-3,
        le=1e7,
    )


class SmoothingSettings(InversionSettings):
    """For an inversion that measures roughness from cell to cell."""

    lateral_smoothing: float = setting(
        1.0,
        "Lateral smoothing",
        "The weight of horizontal against vertical roughness. Above 1 favours layers.",
        advanced=True,
        ge=0.01,
        le=100,
    )
    reference_resistivity: float | None = reference_setting()
    reference_weight: float = setting(
        1e-4,
        "Reference weight",
        "The pull towards the reference, against a weight of 1 on roughness. Structure fades over "
        "about 1 / √weight cells.",
        advanced=True,
        ge=1e-6,
        le=100,
    )


class WeightSettings(InversionSettings):
    """How a Gauss-Newton inversion chooses α, the weight of structure against misfit."""

    weight: RuleName = setting(
        "discrepancy",
        "Choice of weight",
        "discrepancy and cooling end on the target RMS. fixed keeps alpha. l_curve and gcv choose "
        "it from the data, for when the errors are known only up to a factor.",
        advanced=True,
    )
    alpha: float | None = setting(
        None,
        "Weight α",
        "The fixed weight, or the first of a cooling.",
        advanced=True,
        ge=1e-9,
        le=1e12,
    )
    cooling: float = setting(
        2.0,
        "Cooling factor",
        "In a cooling, α falls by this in each iteration.",
        advanced=True,
        ge=1.05,
        le=100,
    )

    @model_validator(mode="after")
    def _check_weight(self) -> Self:
        if self.weight == "fixed" and self.alpha is None:
            raise ValueError("A fixed weight needs the setting alpha")
        if self.weight not in ("fixed", "cooling") and self.alpha is not None:
            raise ValueError("Setting alpha is used only if weight is fixed or cooling")
        return self

    def rule(self, target_rms: float) -> WeightRule:
        return WeightRule(target_rms, self.weight, self.alpha, self.cooling)


def lateral_average(
    parameters: FloatArray,
    cells: Geometry,
    site_y_m: FloatArray,
    average: Callable[[FloatArray], Any] = np.mean,
) -> FloatArray:
    """Give each cell the average of its layer under the sites, or failing that of all of it."""
    y, layer = cells.centres_m[:, -2], np.unique(cells.centres_m[:, -1], return_inverse=True)[1]
    under = (y >= site_y_m.min()) & (y <= site_y_m.max())
    under |= np.bincount(layer, under)[layer] == 0
    return np.array([average(parameters[under & (layer == k)]) for k in range(layer.max() + 1)])[
        layer
    ]


def cells_in(region: Region, geometry: Geometry, name: str = "The region") -> BoolArray:
    """Mark the parameters whose cell centres the region holds; it must hold some."""
    inside = contains(region, geometry.centres_m)
    if not inside.any():
        half = geometry.sizes_m / 2
        mesh = (geometry.centres_m - half).min(axis=0), (geometry.centres_m + half).max(axis=0)
        outline = corners(region)
        if np.shape(region) == (2 * len(geometry.axes),):
            outline = np.reshape(region, (-1, 2)).T

        def extent(low: FloatArray, high: FloatArray) -> str:
            spans = zip(geometry.axes[-len(low) :], low, high, strict=True)
            return ", ".join(f"{axis} = {a:,.0f} to {b:,.0f} m" for axis, a, b in spans)

        raise InputError(
            f"{name} ({extent(outline.min(axis=0), outline.max(axis=0))}) holds no cell's centre. "
            f"Make it larger, or put it within the model ({extent(*mesh)}). Outside the browser, "
            "give it in metres."
        )
    return inside
