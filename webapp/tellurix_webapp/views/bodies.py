"""A summary's bodies: their letters on a section, and the list that stands beside it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.overview.words.body import name_of
from tellurix_engine.appraisal.methods.overview.words.short import sketch_of
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content import overview as content
from tellurix_engine.prose import Unit
from tellurix_webapp.markup import text
from tellurix_webapp.plots.sections.cells import Outlines
from tellurix_webapp.plots.sections.section import Section
from tellurix_webapp.views.method_view import Links
from tellurix_webapp.views.range_bars import Bar, Range, bars, depth_ranges, value_ranges

_COLOURS = {
    "required": "#5f3a9c",
    "replaceable": "#8a5a0f",
    "not_required": "#14608c",
    None: "#55626f",
}


@dataclass(frozen=True)
class _Entry:
    label: str
    name: str
    verdict: str | None
    status: str
    colour: str
    about: str
    bars: list[Bar]
    links: Links


def mark_bodies(section: Section, result: Result) -> None:
    """Draw the depth of investigation, and the bodies with letters in their verdicts' colours."""
    plot, marks = section.plot, list(content.marks(result, section.zoom.window))
    Outlines(plot, 1.2, "dotted").show([np.column_stack(content.investigation_line(result))])
    Outlines(plot).show([mark.outline for mark in marks])
    y, z = np.reshape([mark.at for mark in marks], (-1, 2)).T
    colours = [_COLOURS[body["verdict"]] for body in result.summary["bodies"]]
    plot.scatter(y, z, size=26, fill_color=colours, line_color="white", line_width=2)
    style: Json = {"text_color": "white", "text_font_size": "14px", "text_font_style": "bold"}
    plot.text(y, z, [mark.label for mark in marks], anchor="center", **style).name = "bodies"


def body_list(summary: Json, unit: Unit, onward: Callable[[Json], Links]) -> Viewable:
    """List each body's verdict, its ranges and the links that `onward` gives it.

    Conductances and resistivities have one scale for all bodies, and depths one for each.
    """
    bodies, untested = summary["bodies"], "not yet" if summary.get("interim") else "not tested"
    ranges = [_ranges(body, unit) for body in bodies]
    values = [each for own in ranges for each in own if each.is_log]
    entries = [
        _Entry(
            body["label"],
            name_of(body),
            body["verdict"],
            VERDICTS.get(body["verdict"], untested),
            _COLOURS[body["verdict"]],
            sketch_of(body),
            bars(own, values),
            onward(body),
        )
        for body, own in zip(bodies, ranges, strict=True)
    ]
    return text("overview.bodies", entries)


def _ranges(body: Json, unit: Unit) -> list[Range]:
    """Return a body's depths, and its conductance or resistivity, if the data need the body."""
    if not (found := body["bounds"]) or body["verdict"] == "not_required":
        return []
    values = list(value_ranges(found))
    return [*depth_ranges(found, unit), values[0 if body["kind"] == "conductor" else -1]]
