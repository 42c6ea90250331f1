"""Boreholes and horizons: add tables of them to the sections of a run's dataset."""

from functools import partial

from panel.viewable import Viewable

from tellurix_db.data.geology import GeologyTables
from tellurix_db.records import RunRecord
from tellurix_engine.data.geology import overlay_on
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.geology import MAX_BYTES
from tellurix_engine.prose import count, listing
from tellurix_webapp.forms.small_file import SmallFile
from tellurix_webapp.layout import beside_form, button, card, column, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.sections.controls import section_controls
from tellurix_webapp.plots.sections.geology import draw_overlay
from tellurix_webapp.plots.sections.section import model_section
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.visit import Visit, link, reporting

_TITLE = "Boreholes and horizons"
_PURPOSE = "They are drawn on this dataset's sections, in its figures and in its reports."


def page(visit: Visit) -> Viewable:
    if (run_id := visit.number("run")) is None:
        raise InputError(f"Open a run, and follow the link {_TITLE} under its section.")
    return _GeologyPage(visit, visit.catalogue.runs.get(run_id)).view


class _GeologyPage:
    def __init__(self, visit: Visit, run: RunRecord) -> None:
        self._run, self._tables = run, GeologyTables(visit.catalogue.database)
        self._result = visit.catalogue.runs.result(run.id)
        if not viewer_of(self._result).has_overlays:
            raise InputError(f"Run {run.id} is not 2-D. Boreholes are drawn on 2-D sections.")
        self._problem, self._listed, self._picture = text(), column(), column()
        self._carried, self._may_edit = text(), visit.catalogue.may("edit", run.project)
        file = SmallFile(
            "File of boreholes or horizons", MAX_BYTES, self._add, ".csv,.tsv,.txt,.xlsx"
        )
        self._show()
        onward = [("Back to the run", link("run", id=run.id))]
        onward.append(("Make a figure", link("figure", run=run.id)))
        actions = text("actions", onward, lead=False)
        limit = text("hint", f"CSV, TSV or xlsx, up to {MAX_BYTES / 1e6:g} MB.")
        adding = [text("label", "Add a table"), file, limit] if self._may_edit else []
        self.view = stack(
            row(text("heading", _TITLE, f"{run.dataset_name}, in {run.project}"), actions),
            self._carried,
            beside_form(
                [*adding, self._listed],
                card(self._problem, self._picture),
                card(text("figures.table_form"), title="What a table holds"),
            ),
        )

    def _add(self, name: str, content: bytes) -> None:
        with reporting(self._problem):
            self._tables.add(self._run.dataset_id, name or "table", content)
            self._show()

    def _remove(self, id: int, _: object) -> None:
        with reporting(self._problem):
            self._tables.remove(id)
            self._show()

    def _show(self) -> None:
        records, data = self._tables.list(self._run.dataset_id), self._result.observed
        overlay = overlay_on(data, [record.geology for record in records])
        section = model_section(self._result.model, data, 440)
        draw_overlay(section.plot, section.scale.mapper, overlay)
        rows = []
        for record in records:
            remove = button("Remove", align="center", on_click=partial(self._remove, record.id))
            remove.visible = self._may_edit
            rows.append(row(text("figures.table", record), remove, margin=(6, 0)))
        self._listed.objects = rows
        drawn = {"borehole": overlay.logs, "horizon": overlay.traces}
        carried = listing(count(len(own), noun) for noun, own in drawn.items() if own)
        words = f"The section carries {carried or 'no boreholes or horizons yet'}."
        self._carried.object = html("verdict", "not_required", words, _PURPOSE)
        key = text()
        key.object = html("notices", overlay.notes, "warning") + html("figures.key", overlay)
        self._picture.objects = [key, section.view, section_controls(section)]


OFF_THE_BAR = {_TITLE: ("geology", page)}
