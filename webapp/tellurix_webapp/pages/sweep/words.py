"""A sweep in words: what it varied, and what that did to the fit."""

from collections.abc import Sequence

from tellurix_db.records import RunRecord
from tellurix_db.runs.sweeps import SweepRecord
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.sweeps import L_SURFACE
from tellurix_webapp.forms.settings_form import written
from tellurix_webapp.wording import choice_label

_LONGEST_VALUE = 40


def title_of(sweep: SweepRecord) -> str:
    """Return the label of what the runs differ in, with its unit."""
    if sweep.setting == L_SURFACE:
        return "Weights"
    infos = METHODS[sweep.runs[0].method].settings.describe() if sweep.runs else ()
    own = next((info for info in infos if info.name == sweep.setting), None)
    if own is None:
        return "Method"
    return f"{own.title} ({own.unit})" if own.unit else own.title


def name_of(sweep: SweepRecord) -> str:
    """Return the sweep's name. The usual one of an earlier release has the setting's key."""
    if (rest := sweep.name.removeprefix(f"Sweep of {sweep.setting} on ")) == sweep.name:
        return sweep.name
    return f"Sweep of “{title_of(sweep)}” on {rest}"


def value_of(run: RunRecord, setting: str | None) -> str:
    """Return what tells a run from the others of its sweep."""
    if setting is None:
        return METHODS[run.method].title
    if setting == L_SURFACE:
        weight = run.settings["alpha"]
        return f"λs = {weight:g}, λa = {weight * run.settings['anisotropy_weight']:g}"
    return choice_label(written(run.settings.get(setting)))[:_LONGEST_VALUE]


def closest(runs: Sequence[RunRecord]) -> RunRecord:
    """Return the run that fits most nearly as well as the errors allow."""
    return min(runs, key=lambda run: abs((run.rms or 0) - 1))


def finding(sweep: SweepRecord, done: Sequence[RunRecord]) -> tuple[str, str]:
    """Return a title and a sentence on the runs that have finished."""
    misfits, best = [run.rms or 0 for run in done], closest(done)
    ends = dict.fromkeys(f"{end:.2f}" for end in (min(misfits), max(misfits)))
    which = value_of(best, sweep.setting)
    if sweep.setting not in (None, L_SURFACE):
        which = f"{title_of(sweep)} at {which}"
    if len(ends) == 1:
        return f"Every run fits to RMS {misfits[0]:.2f}", "The fit does not choose among them."
    return (
        f"The misfit runs from RMS {' to '.join(ends)}",
        f"Run {best.id}, with {which}, is nearest to RMS 1, at which the misfit equals the errors.",
    )
