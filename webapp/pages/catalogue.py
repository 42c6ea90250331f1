"""Catalogue: search everybody's runs, and compare their models side by side."""

import panel as pn
from panel.viewable import Viewable

from db.records import RunRecord, RunState
from engine.conventions import Json
from engine.data.prose import count
from engine.registry import METHODS
from webapp.forms import choice
from webapp.layout import FIELD, LazyTabs, button, card, column, row, stack
from webapp.markup import html, text
from webapp.views.comparison import MAX_COMPARED, comparison_view
from webapp.visit import Visit, link, reporting

PAGE_SIZE = 25
_ORDERS = {"newest": "Newest first", "oldest": "Oldest first", "name": "Name", "rms": "Misfit"}


def page(visit: Visit) -> Viewable:
    catalogue = visit.catalogue
    compared = [catalogue.runs.get(id) for id in dict.fromkeys(visit.numbers("compare"))]
    search = _Search(visit, compared[:MAX_COMPARED])
    tabs = LazyTabs(
        {
            "Runs": lambda: search.view,
            "Datasets": lambda: text("datasets", catalogue.datasets.list()),
            "Surveys": lambda: text("surveys", catalogue.surveys.list()),
        }
    )
    parts = [
        row(
            text("heading", "Catalogue", "Everybody's runs. Open one, or compare up to four."),
            text("actions", [("Import a model", "import")]).clone(
                sizing_mode=None, styles={"flex": "none"}
            ),
        ),
        card(tabs.view),
    ]
    if shown := search.compared:
        removals = [search.toggled(run.id) for run in shown]
        parts.insert(1, card(comparison_view(visit, shown, removals)))
    return stack(*parts)


class _Search:
    def __init__(self, visit: Visit, compared: list[RunRecord]) -> None:
        self._visit, self.compared = visit, compared
        projects = {project.name: project.name for project in visit.catalogue.projects.list()}
        lists = {
            "project": ("Project", {"": "All projects", **projects}),
            "method": ("Method", {"": "All methods", **{name: name for name in METHODS}}),
            "state": (
                "State",
                {"": "Any state", **{state.value: state.value for state in RunState}},
            ),
            "order": ("Order", _ORDERS),
        }
        self._words = pn.widgets.TextInput(
            label="Search",
            value=visit.word("text"),
            placeholder="Name, tag, note, dataset or author",
            **FIELD,
        )
        self._words.value_input = self._words.value
        self._words.param.watch(lambda _: self._turn_to(0), "value_input")
        self._lists = {}
        for name, (label, named) in lists.items():
            value = visit.word(name) if visit.word(name) in named else next(iter(named))
            self._lists[name] = choice(label, named, value, max_width=170)
            self._lists[name].param.watch(lambda _: self._turn_to(0), "value")
        self._page = visit.number("page") or 0
        self._back, self._on = button("Previous page"), button("Next page")
        self._back.on_click(lambda _: self._turn_to(self._page - 1))
        self._on.on_click(lambda _: self._turn_to(self._page + 1))
        self._problem, self._table, self._total = text(), text(), text()
        self._show()
        self.view = column(
            row(self._words, *self._lists.values(), margin=(0, 0, 8, 0)),
            self._problem,
            self._table,
            row(self._total, self._back, self._on, margin=(8, 0, 0, 0)),
        )

    def toggled(self, run_id: int) -> str:
        """Return this page's address with a run added to the comparison, or taken from it."""
        ids = [run.id for run in self.compared]
        ids = [id for id in ids if id != run_id] if run_id in ids else [*ids, run_id]
        return link(
            "catalogue", **self._filters(), page=self._page, compare=",".join(map(str, ids))
        )

    def _filters(self) -> Json:
        given = {"text": self._words.value_input} | {k: v.value for k, v in self._lists.items()}
        return {name: value for name, value in given.items() if value}

    def _turn_to(self, page: int) -> None:
        self._page = max(page, 0)
        self._show()
        compare = ",".join(str(run.id) for run in self.compared)
        self._visit.remember("catalogue", **self._filters(), page=self._page, compare=compare)

    def _show(self) -> None:
        with reporting(self._problem):
            first = self._page * PAGE_SIZE
            found = self._visit.catalogue.runs.search(
                **self._filters(), limit=PAGE_SIZE, offset=first
            )
            ids = [run.id for run in self.compared]
            links = {
                run.id: ("Remove" if run.id in ids else "Compare", self.toggled(run.id))
                for run in found.runs
                if run.id in ids
                or (
                    (run.kind, run.state) == ("inversion", RunState.FINISHED)
                    and len(ids) < MAX_COMPARED
                )
            }
            self._table.object = html("runs", found.runs, "No run matches.", compare=links)
            last = first + len(found.runs)
            total = f"{first + 1} to {last} of {count(found.total, 'run')}"
            self._total.object = html("hint", total) if found.runs else ""
            self._back.visible, self._on.visible = first > 0, last < found.total
