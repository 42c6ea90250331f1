"""Reading the settings that a run stored, perhaps before some of today's existed."""

from tellurix_engine.conventions import Json
from tellurix_engine.data.processing.fitted import FitSettings

_EARLIER_RULE = (
    "An earlier rule gave this answer: any model within a few percent of the base's RMS counted "
    "as fitting. That rule called few real bodies required, and gave very wide bounds. Run it "
    "again for the calibrated answer."
)


def fit_of(settings: Json) -> FitSettings:
    """Return those that decide the misfit. Two runs on one dataset compare if these are equal."""
    return FitSettings.parse(FitSettings.own(settings))


def earlier_rule(method: str, settings: Json) -> list[str]:
    """Return a notice for a run whose answers were not judged by evidence, or else none."""
    is_judged = method in ("feature", "bounds", "overview", "depth", "trial")
    return [_EARLIER_RULE] if is_judged and "threshold" not in settings else []
