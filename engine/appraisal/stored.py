"""Reading the settings that a run stored, perhaps before some of today's existed."""

from engine.conventions import Json
from engine.method import FitSettings


def fit_of(settings: Json) -> FitSettings:
    """Return those that decide the misfit. Two runs on one dataset compare if these are equal."""
    return FitSettings.parse(FitSettings.own(settings))
