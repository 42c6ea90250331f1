"""Random earths with a known answer, and surveys over them. A seed decides everything."""

from benchmarks.earths.models import KINDS, LAYOUTS, Earth, Layout, make_earth, model_error
from benchmarks.earths.surveys import Faults, FieldSurvey, clean_survey, field_survey

__all__ = [
    "KINDS",
    "LAYOUTS",
    "Earth",
    "Faults",
    "FieldSurvey",
    "Layout",
    "clean_survey",
    "field_survey",
    "make_earth",
    "model_error",
]
