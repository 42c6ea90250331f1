"""The catalogue's tables. Every change to one needs a migration in `migrations/versions`."""

from importlib import import_module
from pkgutil import iter_modules

from tellurix_db.tables.base import Base, Entry
from tellurix_db.tables.data import Dataset, Survey, SurveyFile, SurveySite, Work
from tellurix_db.tables.people import Project, User
from tellurix_db.tables.runs import (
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
