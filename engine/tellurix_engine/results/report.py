"""The report: findings and figures first, and then data and methods, as one HTML file."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from jinja2 import Environment

from tellurix_engine import __version__
from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.overview.words.body import name_of
from tellurix_engine.appraisal.stored import earlier_rule
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.geology import Geology
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.prose import listing
from tellurix_engine.results import report_tables as tables
from tellurix_engine.results.answers import answer, sentences
from tellurix_engine.results.applied_settings import applied
from tellurix_engine.results.report_tables import Facts
from tellurix_engine.runs.registry import METHODS

_PIXELS_PER_INCH = 118
"""At this scale a figure of two columns fills the page's width."""


@dataclass(frozen=True)
class Chapter:
    """One result in a report."""

    title: str
    result: Result
    record: Facts = ()
    """Who made it, when and from what."""
    remarks: str = ""
    """Its author's notes."""
    geology: Sequence[Geology] = ()
    origin: Json = field(default_factory=dict)
    """The summary of the inversion that made the model, if that has no chapter of its own."""
    unfinished: str = ""
    """Why the result is not final, if it is not."""


def report(chapters: Sequence[Chapter], sources: Facts, notices: Sequence[str] = ()) -> bytes:
    """Return a page that has no script and asks for no other file. The first chapter names it.

    `sources` say where the first chapter's data came from. A summary's findings lead.
    """
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    first = chapters[0]
    leading = sorted(chapters, key=lambda chapter: chapter.result.method != "overview")
    geology = {
        "Boreholes": [hole.place.name for table in first.geology for hole in table.boreholes],
        "Horizons": [horizon.name for table in first.geology for horizon in table.horizons],
    }
    named = [(label, listing(names, 60)) for label, names in geology.items()]
    page = environment.from_string(template).render(
        first=first,
        findings=[_findings(chapter, first) for chapter in leading],
        data=[*tables.fitted(first.result), *sources, *named],
        methods=[_method(chapter, first) for chapter in chapters],
        notices=notices,
        version=__version__,
        today=datetime.now(UTC),
    )
    return page.encode(errors="replace")


def _findings(chapter: Chapter, first: Chapter) -> Json:
    from tellurix_engine.results.report_figures import DPI, captioned  # Slow to load.

    result, summary = chapter.result, chapter.result.summary
    is_same = chapter is not first and _is_of_one_model(result, first.result)
    is_fit_shown = is_same and abs(result.rms - first.result.rms) < 1e-4
    figures, notes = captioned(result, chapter.geology, is_same, is_fit_shown)
    assumed = summary.get("cautions") or filter(None, [summary.get("assumes")])
    return {
        "title": METHODS[result.method].title if chapter is first else chapter.title,
        "method": METHODS[result.method],
        "said": _said(result),
        "remarks": chapter.remarks,
        "figures": [
            {
                "caption": caption,
                "address": "data:image/png;base64," + base64.b64encode(png).decode(),
                "width": round(int.from_bytes(png[16:20]) * _PIXELS_PER_INCH / DPI),
            }
            for caption, png in figures
        ],
        "tables": [table for table in tables.of_the_findings(result) if table.rows],
        "paragraphs": summary.get("paragraphs", ()),
        "cautions": [
            *earlier_rule(result.method, result.settings),
            *assumed,
            *result.notes,
            *notes,
        ],
    }


def _is_of_one_model(result: Result, other: Result) -> bool:
    ours, theirs = (each.model.resistivity_ohm_m for each in (result, other))
    return ours.shape == theirs.shape and np.allclose(ours, theirs, equal_nan=True)


def _said(result: Result) -> list[tuple[str, str]]:
    """Return the finding as paragraphs: each an answer, and the sentences that support it."""
    every, summary = sentences(result.sentence), result.summary
    if result.method == "overview":
        starts = (*map(name_of, summary["bodies"]), "The model")
        cuts = [at for at, words in enumerate(every) if not at or words.startswith(starts)]
        ends = zip(cuts, [*cuts[1:], None], strict=True)
        return [(every[at], " ".join(every[at + 1 : end])) for at, end in ends]
    lead = answer(result)
    rest = " ".join(every[every[0] == lead :])
    if whole := (summary.get("body") or {}).get("verdict"):
        return [(f"The whole body is {VERDICTS[whole]}.", result.sentence)]
    return [(lead, rest)]


def _method(chapter: Chapter, first: Chapter) -> Json:
    """Return how a result was made. What it shares with the first is not said again."""
    result, settings = chapter.result, applied(chapter.result)
    shared = {} if chapter is first else FitSettings.own(applied(first.result))
    own = [setting for name, setting in settings.items() if shared.get(name) != setting]
    told, method = tables.fitted(first.result), METHODS[result.method]
    has_own_data = chapter is first or method.kind == "inversion"
    prepared = (chapter.origin or result.summary) if has_own_data else {}
    return {
        "title": chapter.title,
        "method": method,
        "facts": [
            *chapter.record,
            *(fact for fact in tables.fitted(result) if fact not in told),
            *tables.numbers(result),
        ],
        "settings": [(label, value) for label, value in own if value],
        "automatic": [label for label, value in own if not value],
        "shares": len(own) < len(settings),
        "tables": [table for table in tables.of_the_data(prepared) if table.rows],
    }
