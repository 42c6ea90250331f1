"""Join the tables of a survey's files: what can be judged only beside the other files."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.conventions import FloatArray
from engine.data.formats.checks import distinct_names
from engine.data.formats.results import is_response
from engine.data.formats.sources import FileReport
from engine.data.formats.units import SurveyLevel
from engine.data.geography import SAME_PLACE_M, is_located
from engine.data.prose import listing
from engine.data.selection import rows_by_site
from engine.data.table import DataTable, Site
from engine.errors import InputError


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one file gave."""

    report: FileReport
    data: DataTable | None = None
    is_in_own_units: bool = False
    """Whether the unit of its impedances is settled already."""
    other_name: str = ""
    """A second name that the file has for its one site."""
    rank: int = 0
    """Higher for a file that is likelier to have been made from others: see `export_rank`."""

    @classmethod
    def skipped(cls, name: str, note: str) -> "Outcome":
        return cls(FileReport(name, "skipped", (note,)))

    def noting(self, data: DataTable, *notes: str) -> "Outcome":
        report = replace(self.report, notes=self.report.notes + notes)
        return replace(self, report=report, data=data)


def join(outcomes: Sequence[Outcome]) -> tuple[DataTable | None, tuple[FileReport, ...]]:
    """Return one table, or `None` if no file gave any, and the final report on each file."""
    steps: tuple[Callable[[Sequence[Outcome]], list[Outcome]], ...] = (
        _without_responses,
        _in_ohms,
        _by_other_names,
        _without_exports,
        _with_distinct_names,
    )
    for step in steps:
        outcomes = step(outcomes)
    tables = _tables(outcomes)
    return DataTable.join(tables) if tables else None, tuple(each.report for each in outcomes)


def _tables(outcomes: Sequence[Outcome]) -> list[DataTable]:
    return [each.data for each in outcomes if each.data is not None]


def _without_responses(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Skip a model's response where a data file, or a later response, has the same sites."""
    kept, last_first = list(outcomes), range(len(outcomes) - 1, -1, -1)
    holder: dict[str, str] = {}
    for index in sorted(last_first, key=lambda index: is_response(outcomes[index].report.name)):
        name, data = outcomes[index].report.name, outcomes[index].data
        if data is None:
            continue
        if is_response(name) and all(site.name in holder for site in data.sites):
            note = f"It is a model's response at the sites of {holder[data.sites[0].name]}."
            kept[index] = Outcome.skipped(name, f"{note} To read it, name it alone.")
        else:
            holder.update(dict.fromkeys((site.name for site in data.sites), name))
    return kept


def _in_ohms(outcomes: Sequence[Outcome]) -> list[Outcome]:
    survey, judged = SurveyLevel(_tables(outcomes)), []
    for each in outcomes:
        if each.data is None or each.is_in_own_units:
            judged.append(each)
            continue
        try:
            data, notes = survey.in_ohms(each.data)
            judged.append(each.noting(data, *notes))
        except InputError as error:
            judged.append(Outcome(replace(each.report, status="failed", notes=(str(error),))))
    return judged


def _by_other_names(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Where files share a name, as that of their survey, use their other names if those differ."""
    others: dict[str, Counter[str]] = {}
    for each in outcomes:
        if each.data is not None and each.other_name:
            others.setdefault(each.data.sites[0].name, Counter())[each.other_name] += 1
    renamed = list(outcomes)
    for index, each in enumerate(outcomes):
        if each.data is None or not each.other_name:
            continue
        (site,) = each.data.sites
        if len(others[site.name]) > 1 and each.other_name != site.name:
            data = replace(each.data, sites=(replace(site, name=each.other_name),))
            note = f"Several files have the name {site.name}, so their sites' own names are used."
            renamed[index] = each.noting(data, note)
    return renamed


def _without_exports(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Skip what `convert` or `forward` made of other files: it has their sites and periods."""
    kept = list(outcomes)
    if len({each.rank for each in outcomes if each.data is not None}) < 2:
        return kept
    originals: dict[str, tuple[Outcome, Site, FloatArray]] = {}
    for index in sorted(range(len(outcomes)), key=lambda index: outcomes[index].rank):
        each = outcomes[index]
        if each.data is None:
            continue
        periods_s = [each.data.period_s[rows] for rows in rows_by_site(each.data).values()]
        own = list(zip(each.data.sites, periods_s, strict=True))
        found = [originals.get(site.name) for site, _ in own]
        if all(
            first and first[0].rank < each.rank and _repeats(*ours, *first[1:])
            for ours, first in zip(own, found, strict=True)
        ):
            files = listing((first[0].report.name for first in found if first), 3)
            note = f"It repeats the sites and periods of {files}. To read it, name it alone."
            kept[index] = Outcome.skipped(each.report.name, note)
        else:
            for site, period_s in own:
                originals.setdefault(site.name, (each, site, period_s))
    return kept


def _repeats(site: Site, period_s: FloatArray, first: Site, first_s: FloatArray) -> bool:
    """Whether the site is at the first one's place, and has no other periods. Both are rounded."""
    if is_located(site) and is_located(first):
        apart = np.ptp(np.array([(s.latitude, s.longitude) for s in (site, first)], float), axis=0)
        is_there = bool(apart.max() < 1e-6)
    else:
        is_there = first.y_m is None or abs((site.y_m or 0.0) - first.y_m) < SAME_PLACE_M
    known = np.isclose(np.unique(period_s)[:, None], np.unique(first_s), rtol=1e-8, atol=0)
    return is_there and bool(known.any(axis=1).all())


def _with_distinct_names(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Rename each site whose name an earlier file has taken, and list the sites in the reports."""
    names = iter(distinct_names([site.name for data in _tables(outcomes) for site in data.sites]))
    named = list(outcomes)
    for index, each in enumerate(outcomes):
        if each.data is None:
            continue
        sites = tuple(replace(site, name=next(names)) for site in each.data.sites)
        notes = (
            f"An earlier file also has a site {old.name}, so this one is called {new.name}."
            for old, new in zip(each.data.sites, sites, strict=True)
            if old.name != new.name
        )
        listed = replace(each, report=replace(each.report, sites=tuple(s.name for s in sites)))
        named[index] = listed.noting(replace(each.data, sites=sites), *notes)
    return named
