"""Settings that several inversions share."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.core.settings import AccuracySettings, ConstrainedSettings
from tellurix_engine.data.preparation.steps import StepName
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.editing import EditSettings
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.regions import Line
from tellurix_engine.inversion.regularisation.weight_rules import RuleName, WeightRule
from tellurix_engine.settings import Settings, advanced_setting, group, setting

REFERENCE_OHM_M = (1e-3, 1e7)


class InversionSettings(ConstrainedSettings):
    """What every inversion takes."""

    mesh: MeshSettings = group()
    relief: ReliefSettings = group()
    painting: EditSettings = group()
    accuracy: AccuracySettings = group()
    target_rms: float | None = setting(
        None,
        "Target RMS",
        "The misfit to reach. 1 fits the data to their errors. By default it is the misfit that "
        "the data can honestly reach, or 1 if they are not prepared.",
        ge=0.01,
        le=1e3,
    )
    max_iterations: int = advanced_setting(
        40,
        "Most iterations",
        "Stop after this many. 0 reports the starting model's misfit.",
        ge=0,
        le=1000,
    )
    robust: bool = advanced_setting(
        False,
        "Robust misfit",
        "Residuals beyond two errors count linearly (Huber), so outliers sway the model less. The "
        "target then holds for that misfit.",
    )
    tears: list[Line] = advanced_setting(
        [],
        "Tears",
        "Lines [[y, z], ...], such as faults, across which the model need not be smooth.",
        unit="m",
        max_length=100,
    )

    @property
    def steps_left_out(self) -> set[StepName]:
        """Skip adding the tipper with approximate sensitivities, as it has no 1-D kernel."""
        return set() if self.accuracy.sensitivities == "exact" else {"tipper"}

    @property
    def chooses_target(self) -> bool:
        return self.target_rms is None


def reference_setting() -> Any:
    return advanced_setting(
        None,
        "Reference resistivity",
        "The half-space that the model tends to where the data see nothing, unless a reference "
        "model is given. By default, the median of the starting model.",
        unit="Ωm",
        ge=REFERENCE_OHM_M[0],
        le=REFERENCE_OHM_M[1],
    )


class SmoothingSettings(Settings):
    """How roughness is measured from cell to cell, and the reference that the model tends to."""

    lateral_smoothing: float = advanced_setting(
        1.0,
        "Lateral smoothing",
        "The weight of horizontal against vertical roughness. Above 1 favours layers.",
        ge=0.01,
        le=100,
    )
    reference_resistivity: float | None = reference_setting()
    reference_weight: float = advanced_setting(
        1e-4,
        "Reference weight",
        "The pull towards the reference, against a weight of 1 on roughness. Structure fades over "
        "about 1 / √weight cells.",
        ge=1e-6,
        le=100,
    )


class WeightSettings(Settings):
    """How a Gauss-Newton inversion chooses α, the weight of structure against misfit."""

    weight: RuleName = advanced_setting(
        "discrepancy",
        "Choice of weight",
        "discrepancy and cooling end on the target RMS. fixed keeps the α that you give. l_curve "
        "and gcv choose it from the data, for when the errors are known only up to a factor.",
    )
    alpha: float | None = advanced_setting(
        None,
        "Weight α",
        "The fixed weight, or the first of a cooling.",
        ge=1e-9,
        le=1e12,
    )
    cooling: float = advanced_setting(
        2.0,
        "Cooling factor",
        "In a cooling, α falls by this in each iteration.",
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
    levels = np.array([average(parameters[under & (layer == k)]) for k in range(layer.max() + 1)])
    return levels[layer]
