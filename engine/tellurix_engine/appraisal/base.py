"""The model under appraisal, and what it means for another model to fit as well."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tellurix_engine.appraisal.cell_groups import box_round
from tellurix_engine.conventions import AnyArray, FloatArray, Json
from tellurix_engine.core.constraints import cells_in
from tellurix_engine.core.method import Findings, Inputs
from tellurix_engine.core.problem import Jacobian, Problem, SolverControl
from tellurix_engine.core.settings import ConstrainedSettings
from tellurix_engine.earth.regions import Region
from tellurix_engine.errors import InputError
from tellurix_engine.prose import length
from tellurix_engine.settings import advanced_setting

POOR_FIT = 1.5
_NEAR = 1.1
Shown = Mapping[str, tuple[FloatArray, FloatArray]]
"""The parameters and the true response of each model, with the base model's under `model`."""


class MisfitSettings(ConstrainedSettings):
    """How the model's own run measured misfit, and how far it got."""

    robust: bool = advanced_setting(
        False,
        "Robust misfit",
        "Residuals beyond two errors count linearly (Huber). By default, as in the model's run.",
    )
    attainable_rms: float | None = advanced_setting(
        None,
        "Attainable RMS",
        "The misfit that these data allow, if it is not 1. A model that reaches it is appraised "
        "whatever its RMS. By default, as the model's run found it.",
        gt=0,
    )

    @property
    def is_robust_throughout(self) -> bool:
        return self.robust

    def is_attained(self, rms: float) -> bool:
        """Whether a model with this misfit fits as well as the data allow."""
        return rms <= _NEAR * (self.attainable_rms or 0.0)


class AppraisalSettings(MisfitSettings):
    """What every appraisal of a fitted model takes."""

    tolerance: float = advanced_setting(
        1.05,
        "Fit tolerance",
        "A model fits when its RMS is at most this times the larger of the base model's and 1. "
        "An attainable RMS below 1 takes the place of 1.",
        ge=1,
        le=10,
    )
    max_base_rms: float = advanced_setting(
        3.0,
        "Worst base RMS",
        "A model that fits its data worse than this is refused, unless it reaches the attainable "
        "RMS: nearly anything would be equivalent to it.",
        ge=1,
    )


def require_fit(rms: float, settings: AppraisalSettings) -> None:
    """Raise an `InputError` if a base model with this misfit is not worth appraising."""
    if rms > settings.max_base_rms and not settings.is_attained(rms):
        raise InputError(
            f"The model does not fit these data: its RMS is {rms:.2f}, and max_base_rms is "
            f"{settings.max_base_rms:g}. Check that the data, modes and error_floor are those of "
            "its inversion, invert further, or raise max_base_rms to appraise it anyway."
        )


def fit_limit(rms: float, tolerance: float, attainable_rms: float | None = None) -> float:
    """Return the RMS up to which another model fits, beside a base model with this one."""
    return tolerance * max(rms, min(attainable_rms or 1.0, 1.0))


def notes_on_fit(rms: float, settings: MisfitSettings) -> tuple[str, ...]:
    """Return what any appraisal says of a base model with this misfit."""
    if rms <= POOR_FIT or settings.is_attained(rms):
        return ()
    return (
        f"The base model itself fits poorly (RMS {rms:.2f}), so its errors count as larger "
        "than stated, and its tests are lenient. Check that the "
        "modes and the error floor are those of its inversion.",
    )


def notes_on_place(inputs: Inputs, region: Region) -> tuple[str, ...]:
    """Warn of a region whose cells all lie beyond the outermost sites."""
    if inputs.survey is None:
        return ()
    geometry = inputs.problem.geometry
    low, high = box_round(cells_in(region, geometry), geometry)[:-1].T
    places = inputs.survey.data.site_places_m[:, -len(low) :]
    gaps_m = np.maximum(low - places.max(axis=0), places.min(axis=0) - high).clip(min=0)
    gaps_m *= np.ptp(geometry.centres_m[:, :-1], axis=0) > 0  # Layers have no place on the map.
    if not gaps_m.any():
        return ()
    return (
        f"The region lies {length(float(np.linalg.norm(gaps_m)))} beyond the outermost sites, "
        "where the data sense little and can hardly place what they sense. Check that this is "
        "the place that you meant.",
    )


@dataclass(frozen=True, eq=False)
class Base:
    """The model under appraisal, solved."""

    problem: Problem
    parameters: FloatArray
    predicted: FloatArray
    jacobian: Jacobian
    rms: float
    limit: float
    """A model with this RMS or less fits."""
    notes: tuple[str, ...] = ()
    control: SolverControl = field(default_factory=SolverControl)
    worked_out: dict[str, Sequence[AnyArray]] = field(default_factory=dict)
    """These two are those of the inputs."""

    @classmethod
    def of(cls, inputs: Inputs, settings: AppraisalSettings) -> Self:
        """Solve for the model, and refuse it if it does not fit."""
        problem, linear = inputs.problem, inputs.linear
        rms = problem.observations.rms(linear.predicted)
        require_fit(rms, settings)
        limit = fit_limit(rms, settings.tolerance, settings.attainable_rms)
        solved = inputs.parameters, linear.predicted, linear.jacobian
        notes = notes_on_fit(rms, settings)
        return cls(problem, *solved, rms, limit, notes, inputs.control, inputs.worked_out)

    def misfits(self, shown: Shown) -> dict[str, float]:
        """Return the RMS of each model, by the names that a summary uses."""
        return {
            "base" if name == "model" else name: self.problem.observations.rms(predicted)
            for name, (_, predicted) in shown.items()
        }

    def findings(self, summary: Json, shown: Shown, notes: tuple[str, ...] = ()) -> Findings:
        return Findings(
            summary,
            {name: self.problem.model(parameters) for name, (parameters, _) in shown.items()},
            {name: predicted for name, (_, predicted) in shown.items()},
            notes=self.notes + notes,
        )
