"""The driver of an inversion: it applies constraints, reports iterations and builds the summary."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, Json
from tellurix_engine.core.method import Context, Findings, Inputs, Step
from tellurix_engine.core.problem import Limited, Locked, Problem
from tellurix_engine.data.preparation import steps
from tellurix_engine.earth.anisotropy.tensors import ratio, spread
from tellurix_engine.earth.regions import crossed
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.regularisation.regularizer import Regularizer
from tellurix_engine.inversion.robust import Robust
from tellurix_engine.inversion.search import Iterate, Search, StopReason
from tellurix_engine.inversion.settings import REFERENCE_OHM_M, InversionSettings, SmoothingSettings
from tellurix_engine.prose import count

Measures = Callable[[Iterate], Mapping[str, float]]

LONG_ITERATION_S = 5.0
"""A run keeps checkpoints once an iteration has taken this long."""
_NOTABLE_FACTOR = 1.15
"""The summary explains an automatic target that differs from 1 by at least this factor."""
_FEW_CELLS = 0.02
_CAUSES = {
    "stalled": "more structure no longer improved the fit",
    "no_descent": "no further step improved the model",
    "infeasible": "the linear programme had no solution",
}
_ADVICE_ON_SECTIONS = (
    "Data like these are often distorted, noisy or not 2-D: look at the fit, then mask points, "
    "leave out sites, solve for static shifts or raise the error floor."
)
_ADVICE_ON_VOLUMES = (
    "The background may be wrong, or the volume too small or too coarse: look at the fit, then "
    "change those, leave out sites or raise the error floor."
)


def default_measures(iterate: Iterate) -> dict[str, float]:
    return {"roughness": iterate.structure} | (
        {} if iterate.alpha is None else {"alpha": iterate.alpha}
    )


class InversionDriver:
    """Runs searches on `problem`: the inputs' with locks, limits, tears and any robust misfit."""

    def __init__(self, inputs: Inputs, settings: InversionSettings) -> None:
        """Apply the constraints without solving. Raise an `InputError` if they cannot be met."""
        self._settings = settings
        self.target = settings.target_rms or inputs.noise_rms or 1.0
        """The misfit to aim at. A search may have to settle for more."""
        self._is_automatic = settings.target_rms is None and inputs.noise_rms is not None
        locked = settings.constraints.locked_cells(inputs.problem.geometry)
        if locked.all():
            raise InputError("Setting locked covers every cell. Leave some free to change.")
        self.free = ~locked
        self._given = inputs.parameters[self.free]
        self.given_reference: FloatArray | None = (
            None if inputs.reference is None else inputs.reference[self.free]
        )
        self._background: FloatArray | None = (
            inputs.host.background[self.free] if inputs.host else None
        )
        self._limits = settings.constraints.limits_ohm_m(
            self._given, inputs.problem.geometry.subset(self.free)
        )
        limited = Limited(Locked(inputs.problem, locked, inputs.parameters), *np.log(self._limits))
        for number, tear in enumerate(settings.tears, start=1):
            cells = limited.geometry
            if not (torn := crossed(tear, cells.centres_m[cells.neighbours][..., -2:])).any():
                raise InputError(
                    f"Tear {number} passes between no two cells. Give its points as [y, z] in "
                    "metres."
                )
            limited.geometry = cells.without_links(torn)
        self._robust = Robust(limited) if settings.robust else None
        self.problem: Problem = self._robust or limited
        self.start = self.problem.geometry.clip(self._given)
        self._history: list[Json] = []
        self._solves = self._offset = 0
        self._roughness: Regularizer | None = None
        self._is_long = inputs.has_only_products
        self._resumed_after = 0
        self._level: Json = {}
        """A volume's reference half-space, which a run that continues this one keeps."""

    def reference(self, level_ohm_m: float | None) -> FloatArray:
        """Return the user's reference, or a half-space at this level.

        With neither, it is a volume's background, or a half-space at the start's median.
        """
        if self.given_reference is not None:
            return self.given_reference
        if self._background is not None and not level_ohm_m:
            return self._background
        level = math.log(level_ohm_m) if level_ohm_m else None
        uniform = self.problem.geometry.uniform(self._given, level)
        if "x" in self.problem.geometry.axes:
            self._level = {"reference_ohm_m": float(np.clip(np.exp(uniform[0]), *REFERENCE_OHM_M))}
        return uniform

    def smoothness(self, settings: SmoothingSettings) -> Regularizer:
        reference = self.reference(settings.reference_resistivity)
        self._roughness = Regularizer(
            self.problem.geometry, reference, settings.reference_weight, settings.lateral_smoothing
        )
        return self._roughness

    @property
    def misfits(self) -> list[float]:
        """The RMS of each model so far, from the full solver and without robust weighting."""
        return [entry["rms"] for entry in self._history]

    def follow(
        self,
        search: Search,
        context: Context,
        measures: Measures = default_measures,
        share: tuple[float, float] = (0.0, 1.0),
        is_approximate: bool = False,
        may_relax: bool = True,
    ) -> None:
        """Run a search and report each iteration. `share` is its range of the progress bar.

        If the search `is_approximate`, each of its models is solved again with the full solver.
        Only a run's first search keeps checkpoints, as later ones are built on its outcome.
        """
        if may_relax and not is_approximate:
            search.relaxing = "when_stalled"
            if self._is_automatic:
                is_smooth = search.structure is self._roughness
                search.relaxing = "at_the_least_weight" if is_smooth else "at_the_knee"
        is_kept = search.is_resumable and not self._history and not is_approximate
        self._offset, began = max(len(self._history) - 1, 0), time.monotonic()
        if is_kept and (earlier := context.checkpoint()):
            search.resume(earlier)
            self._history, self._is_long = [*earlier.history], True
            self._resumed_after = earlier.iteration
            context.report(f"Resuming after iteration {earlier.iteration}")
        for iterate in search:
            number = self._offset + iterate.iteration
            if number < len(self._history):
                continue  # A later stage or attempt starts from a model that has been reported.
            more, checked = dict(measures(iterate)), iterate
            if is_approximate:
                more["approximate_rms"] = iterate.rms
                checked = replace(iterate, predicted=self.problem.predict(iterate.parameters))
                self._solves += 1
            rms = self._rms(checked)
            if self._robust:
                more["robust_rms"] = self.problem.observations.rms(checked.predicted)
            self._history.append({"iteration": number, "rms": rms, **more})
            context.report(
                f"Iteration {number}: RMS {rms:.2f}",
                share[0] + (share[1] - share[0]) * search.fraction_done,
                Step(number, rms, self.problem.model(iterate.parameters), more),
            )
            self._is_long |= number > 0 and time.monotonic() - began > LONG_ITERATION_S
            if is_kept and self._is_long and number:
                context.keep_checkpoint(search.checkpoint([*self._history]))
            context.check_cancelled()
            began = time.monotonic()
        self._solves += 0 if is_approximate else search.forward_solves

    def findings(self, search: Search, found: str, misfit: str = "RMS", **more: object) -> Findings:
        """Summarise the last search. `found` and `misfit` name its model and its measure."""
        best, reason = search.best, search.stop_reason
        is_relaxed = search.missed in ("stalled", "no_descent") and not self._is_held(best)
        if is_relaxed and self._is_automatic:
            reason = "target_reached"
        is_closer = self._is_automatic and reason == "target_reached" and self.target < 1
        entry = self._history[self._offset + best.iteration]
        misfit = "robust RMS" if self._robust and misfit == "RMS" else misfit
        summary = {
            "rms": self._rms(best),
            "iterations": len(self._history) - 1,
            "forward_solves": self._solves,
            "converged": reason in ("target_reached", "settled"),
            "stop_reason": reason,
            "sentence": self._sentence(search, reason, found, misfit),
            "target_rms": best.rms if is_relaxed and self._is_automatic else self.target,
            "attainable_rms": self._rms(best) if is_relaxed or is_closer else None,
            "robust": misfit != "RMS",
            "chosen_iteration": self._offset + best.iteration,
            "alpha": best.alpha,
            **{name: value for name, value in entry.items() if name != "iteration"},
            **self._level,
            **more,
            "history": self._history,
        }
        if reason == "target_reached" and (choice := self._target_reason(summary["target_rms"])):
            count_of_data = len(self.problem.observations.values)
            summary["preparation"] = [steps.Step("target", choice, count_of_data).to_json()]
        model, cells = self.problem.model(best.parameters), self.problem.geometry
        if cells.tensors:
            summary |= {
                "parameters": len(cells),
                "structure_penalty": float(np.sum(np.diff(best.parameters[cells.neighbours]) ** 2)),
                "anisotropy_penalty": spread(model.six),
                "largest_ratio": float(np.nanmax(ratio(model.six))),
            }
        return Findings(
            summary, {"model": model}, {"model": self._true(best)}, notes=self._notes(best)
        )

    def _is_held(self, best: Iterate) -> bool:
        """Whether the user's constraints, and not the data, may be what keeps the misfit high."""
        is_limited = self._settings.constraints.limits and self._at_limit(best).mean() > _FEW_CELLS
        return best.rms > 1 and bool(self._settings.constraints.locked or is_limited)

    def _at_limit(self, best: Iterate) -> BoolArray:
        cells = self.problem.geometry
        return (best.parameters <= cells.lower) | (best.parameters >= cells.upper)

    def _true(self, iterate: Iterate) -> FloatArray:
        return self._robust.true(iterate.predicted) if self._robust else iterate.predicted

    def _rms(self, iterate: Iterate) -> float:
        return self.problem.observations.rms(self._true(iterate))

    def _notes(self, best: Iterate) -> tuple[str, ...]:
        notes, cells, (low, high) = [], len(self.start), self._limits
        what = "parameters" if self.problem.geometry.tensors else "cells"
        if moved := np.count_nonzero(np.abs(self.start - self._given) > 1e-9):
            notes.append(
                f"{moved} of {cells} {what} of the starting model lay outside the resistivity "
                "limits, and were first moved to them."
            )
        if self._resumed_after:
            notes.append(
                f"The run was interrupted, and resumed after iteration {self._resumed_after}."
            )
        at_limit = self._at_limit(best)
        if self._offset + best.iteration and at_limit.any():
            notes.append(
                f"{at_limit.sum():,} of {cells:,} {what} rest on the resistivity limits "
                f"({low:,.12g} to {high:,.12g} Ωm)."
            )
        return tuple(notes)

    def _target_reason(self, target: float) -> str | None:
        """Return the reason for an automatic target that is not near 1, or else `None`."""
        if not self._is_automatic or 1 / _NOTABLE_FACTOR < target < _NOTABLE_FACTOR:
            return None
        if target < 1:
            return (
                f"The target is RMS {target:.2g}: the errors with their floors are at least "
                f"{1 / target:.1f} times too large for the scatter of the curves."
            )
        return (
            f"The target is RMS {target:.2f}, as a closer fit would need far more structure. So "
            f"the errors are about {target:.1f} times too small to cover both the noise and what "
            "this kind of earth cannot explain."
        )

    def _sentence(self, search: Search, reason: StopReason, found: str, misfit: str) -> str:
        best, target = search.best, self.target
        fit = f"{misfit} {best.rms:.2f}"
        fit += "" if misfit == "RMS" else f" (RMS {self._rms(best):.2f})"
        if self._settings.max_iterations == 0:
            return f"The starting model has {fit}; no iteration was asked for."
        if reason == "target_reached" and search.missed:
            return f"Reached the misfit that the data allow: {found} has {fit}."
        if reason == "target_reached":
            return f"Reached the target of {target:g}: {found} has {fit}."
        if reason == "settled":
            weight = f" at a weight of {best.alpha:.3g}" if best.alpha else ""
            return f"Settled{weight}: {found} has {fit}."
        above = f", above the target of {target:g}" if best.rms > target else ""
        missed = f"Stopped at {fit}{above}"
        if reason == "max_iterations":
            return (
                f"{missed}, at the limit of {count(self._settings.max_iterations, 'iteration')}. "
                "Allow more."
            )
        advice = _ADVICE_ON_VOLUMES if "x" in self.problem.geometry.axes else _ADVICE_ON_SECTIONS
        if self._settings.accuracy.sensitivities != "exact":
            advice = "The sensitivities were approximate, and exact ones may go further."
        which = f"{found} at that misfit" if search.missed else "the best stable model"
        return (
            f"{missed}: {_CAUSES[reason]}. This is {which}, from iteration "
            f"{self._offset + best.iteration}. {self._worst_sites(best)}{advice}"
        )

    def _worst_sites(self, best: Iterate) -> str:
        data = self.problem.observations
        names, site = np.unique(data.labels["site"], return_inverse=True)
        if len(names) <= 3:
            return ""
        share = np.bincount(site, data.residuals(self._true(best)) ** 2)
        worst = np.argsort(-share)[:3]
        a, b, c = names[worst]
        return f"Sites {a}, {b} and {c} hold {share[worst].sum() / share.sum():.0%} of the misfit. "
