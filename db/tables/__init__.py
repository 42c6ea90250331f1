"""The catalogue's tables. Every change to one needs a migration in `migrations/versions`."""

from importlib import import_module
from pkgutil import iter_modules

from db.tables.base import Base, Entry
from db.tables.data import Dataset, Survey, SurveyFile, SurveySite, Work
from db.tables.people import Project, User
from db.tables.runs import (
    ImportedModel,
    ResultPart,
    Run,
    RunLogLine,
    RunMember,
    RunResult,
    RunStep,
    RunTag,
)

__all__ = [
    "Base",
    "Dataset",
    "Entry",
    "ImportedModel",
    "Project",
    "ResultPart",
    "Run",
    "RunLogLine",
    "RunMember",
    "RunResult",
    "RunStep",
    "RunTag",
    "Survey",
    "SurveyFile",
    "SurveySite",
    "User",
    "Work",
]

for _module in iter_modules(__path__, f"{__name__}."):  # So that `Base` knows every table.
    import_module(_module.name)
