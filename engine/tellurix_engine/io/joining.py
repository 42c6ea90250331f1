"""Join the tables of a survey's files, with the checks that compare files with each other."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.projection import SAME_PLACE_M, is_located
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import distinct_names
from tellurix_engine.io.checks.units import SurveyLevel
from tellurix_engine.io.result_files import EXPORT, is_response
from tellurix_engine.io.sources import FileReport
from tellurix_engine.prose import listing


@dataclass(frozen=True, eq=False)
class FileResult:
    """The report on one file, and its data if it was read."""

    report: FileReport
    data: DataTable | None = None
    has_known_units: bool = False
    """Whether the unit of its impedances is settled already."""
    other_name: str = ""
    """A second name that the file has for its one site."""
    rank: int = 0
    """Higher for a file that is likelier to have been made from others: see `export_rank`."""

    @classmethod
    def skipped(cls, name: str, note: str) -> "FileResult":
        return cls(FileReport(name, "skipped", (note,)))

    def as_failed(self, note: str) -> "FileResult":
        return FileResult(replace(self.report, status="failed", notes=(note,)))

    def with_notes(self, data: DataTable, *notes: str) -> "FileResult":
        report = replace(self.report, notes=self.report.notes + notes)
        return replace(self, report=report, data=data)


def join(outcomes: Sequence[FileResult]) -> tuple[DataTable | None, tuple[FileReport, ...]]:
    """Return one table, or `None` if no file gave any, and the final report on each file."""
    outcomes = _by_other_names(_in_ohms(_without_responses(outcomes)))
    outcomes = _without_ambiguous_exports(_without_exports(outcomes))
    outcomes = _with_distinct_names(outcomes)
    tables = _tables(outcomes)
    return DataTable.join(tables) if tables else None, tuple(each.report for each in outcomes)


def _tables(outcomes: Sequence[FileResult]) -> list[DataTable]:
    return [each.data for each in outcomes if each.data is not None]


def _without_responses(outcomes: Sequence[FileResult]) -> list[FileResult]:
    """Skip a model's response where a data file, or a later response, has the same sites."""
    kept, last_first = list(outcomes), range(len(outcomes) - 1, -1, -1)
    holder: dict[str, str] = {}
    for index in sorted(last_first, key=lambda index: is_response(outcomes[index].report.name)):
        name, data = outcomes[index].report.name, outcomes[index].data
        if data is None:
            continue
        if is_response(name) and all(site.name in holder for site in data.sites):
            note = f"It is a model's response at the sites of {holder[data.sites[0].name]}."
            kept[index] = FileResult.skipped(name, f"{note} To read it, name it alone.")
        else:
            holder.update(dict.fromkeys((site.name for site in data.sites), name))
    return kept


def _in_ohms(outcomes: Sequence[FileResult]) -> list[FileResult]:
    survey, judged = SurveyLevel(_tables(outcomes)), []
    for each in outcomes:
        if each.data is None or each.has_known_units:
            judged.append(each)
            continue
        try:
            data, notes = survey.in_ohms(each.data)
            judged.append(each.with_notes(data, *notes))
        except InputError as error:
            judged.append(each.as_failed(str(error)))
    return judged


def _by_other_names(outcomes: Sequence[FileResult]) -> list[FileResult]:
    """Rename sites to their `other_name` where several files give the same site name."""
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
            renamed[index] = each.with_notes(data, note)
    return renamed


def _without_exports(outcomes: Sequence[FileResult]) -> list[FileResult]:
    """Skip exports of Tellurix's that repeat the sites and periods of other files."""
    kept = list(outcomes)
    originals: dict[str, Site] = {}
    holders: dict[str, str] = {}
    known_s = np.zeros(0)  # Of all sites, since thinning gives a site the periods of others.
    for rank in sorted({each.rank for each in outcomes}):
        own = [(k, e.data) for k, e in enumerate(outcomes) if e.rank == rank and e.data is not None]
        for index, data in own:
            if _repeats(data, originals, known_s):
                files = listing((holders[site.name] for site in data.sites), 3)
                note = f"It repeats the sites and periods of {files}. To read it, name it alone."
                kept[index] = FileResult.skipped(outcomes[index].report.name, note)
        own = [(index, data) for index, data in own if kept[index].data is not None]
        known_s = np.unique(np.concatenate([known_s, *(data.period_s for _, data in own)]))
        for index, data in own:
            for site in data.sites:
                originals.setdefault(site.name, site)
                holders.setdefault(site.name, outcomes[index].report.name)
    return kept


def _without_ambiguous_exports(outcomes: Sequence[FileResult]) -> list[FileResult]:
    """Refuse two exports with the same sites and periods, as either may be a model's response."""
    kept = list(outcomes)
    exports = [
        (index, each.data)
        for index, each in enumerate(outcomes)
        if each.rank == EXPORT and each.data is not None and len(each.data.sites) > 1
    ]
    for (first, whole), (second, part) in permutations(exports, 2):
        if _repeats(part, {site.name: site for site in whole.sites}, whole.period_s) and (
            part.has(*np.unique(whole.component)).any()
        ):
            names = listing(outcomes[index].report.name for index in sorted((first, second)))
            note = (
                f"{names} have the same sites and periods, so one may have been made from the "
                "other. Name only the one that holds the data."
            )
            for index in (first, second):
                kept[index] = outcomes[index].as_failed(note)
    return kept


def _repeats(data: DataTable, sites: Mapping[str, Site], known_s: FloatArray) -> bool:
    """Whether the table has only these sites and periods. Exports round both."""
    if not all(site.name in sites and _is_at(site, sites[site.name]) for site in data.sites):
        return False
    known = np.isclose(
        np.unique(data.period_s)[:, None], np.unique(known_s), rtol=1e-8, atol=0, equal_nan=True
    )
    return bool(known.any(axis=1).all())


def _is_at(site: Site, first: Site) -> bool:
    if is_located(site) and is_located(first):
        apart = np.ptp(np.array([(s.latitude, s.longitude) for s in (site, first)], float), axis=0)
        return bool(apart.max() < 1e-6)
    return first.y_m is None or abs((site.y_m or 0.0) - first.y_m) < SAME_PLACE_M


def _with_distinct_names(outcomes: Sequence[FileResult]) -> list[FileResult]:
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
        named[index] = listed.with_notes(replace(each.data, sites=sites), *notes)
    return named
