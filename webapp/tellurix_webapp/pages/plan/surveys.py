"""Surveys that are only planned: reading their sites and periods as typed, and keeping them."""

import re

import numpy as np

from tellurix_db.catalogue import Catalogue
from tellurix_db.records import DatasetRecord
from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.planned import MAX_PERIODS, MAX_SITES
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.prose import count
from tellurix_webapp.forms.numbers import refuse_thousands

PLANS_PROJECT = "Plans"
_PLANNED = "Planned, not measured (half-space responses)"
_RANGE = re.compile(r"(\S+)\s+to\s+(\S+)\s+(every|in)\s+(\S+)")
SITES_HELP = "Places and ranges, with commas between: 0 to 10 every 2, 13.5, 20 to 30 in 4"
PERIODS_HELP = "Periods and logarithmic ranges, with commas between: 0.01 to 100 in 13, 500"


def numbers_in(typed: str, periods: bool) -> FloatArray:
    """Read the sites or the periods as they were typed, and return each once, rising."""
    what, most = ("periods", MAX_PERIODS) if periods else ("sites", MAX_SITES)
    refuse_thousands(typed)
    found: list[float] = []
    for item in filter(None, map(str.strip, typed.replace("−", "-").split(","))):
        try:
            found += _expanded(item, periods, most + 1)
        except (ValueError, ArithmeticError):
            raise InputError(
                f"The {what} cannot hold {item!r:.40}. {PERIODS_HELP if periods else SITES_HELP}."
            ) from None
    values = np.unique([float(f"{value:.9g}") for value in found])
    if not 0 < len(values) <= most:
        raise InputError(f"Give from 1 to {most} {what}.")
    return values


def _expanded(item: str, periods: bool, most: int) -> list[float]:
    parts = _RANGE.fullmatch(item)
    words = (parts[1], parts[2], parts[4]) if parts else (item, item, "1")
    first, last, size = map(float, words)
    low, high = (1e-7, 1e7) if periods else (-1e5, 1e5)
    every = bool(parts and parts[3] == "every")
    if not (low <= first <= last <= high and 0 < size < np.inf) or (periods and every):
        raise ValueError(item)
    if every:
        return [first + size * n for n in range(min(int((last - first) / size + 1e-9) + 1, most))]
    spaced = np.geomspace if periods else np.linspace
    return list(spaced(first, last, min(int(words[2]), most)))


def is_planned(name: str) -> bool:
    """Whether a survey or a dataset of this name holds a plan's stand-in values."""
    return name.startswith(_PLANNED)


def planned_dataset(catalogue: Catalogue, table: DataTable, floors: FitSettings) -> DatasetRecord:
    """Return the dataset of a planned table. Plans of the same sites and periods share one."""
    size = count(len(table.sites), "site"), count(len(np.unique(table.period_s)), "period")
    label = f"{_PLANNED}: {size[0]}, {size[1]}"
    files = (("planned.csv", write_table(table).encode()),)
    project = catalogue.projects.get_or_create(PLANS_PROJECT).name
    for dataset in catalogue.datasets.list():
        alike = (dataset.project, dataset.name) == (project, label)
        if alike and catalogue.surveys.files(dataset.survey_id) == files:
            return dataset
    survey = catalogue.surveys.add(label, files, project)
    least = floors.error_floor, floors.tipper_floor
    return catalogue.datasets.freeze(survey.id, label, ProfileSettings(), *least)
