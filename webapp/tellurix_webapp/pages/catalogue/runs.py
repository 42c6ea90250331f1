"""The Catalogue page's list of runs: searched, sorted and paged by the database."""

from contextlib import suppress

from tellurix_db.browsing import Browser
from tellurix_db.errors import NotFound
from tellurix_db.records import RunRecord
from tellurix_db.runs.search import ORDERS
from tellurix_engine.plotting.comparison.content import MAX_COMPARED
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.pages.catalogue.filters import Filters
from tellurix_webapp.pages.run.details import has_own_model
from tellurix_webapp.visit import Visit, link, reporting
from tellurix_webapp.widgets.clickable import Acts, Clickable
from tellurix_webapp.widgets.deleting import Deleting

PAGE_SIZE = 25
_MOST_FROM_ADDRESS = 100
_MOST_PAGES = 1_000_000


class RunList:
    def __init__(self, visit: Visit) -> None:
        self._visit, self._runs = visit, visit.catalogue.runs
        self._page = min(visit.number("page") or 0, _MOST_PAGES)
        self._order = visit.word("order") if visit.word("order") in ORDERS else "newest"
        self._chosen = list(dict.fromkeys(visit.numbers("compare")))[:_MOST_FROM_ADDRESS]
        self._known: dict[int, RunRecord] = {}
        """The runs that are listed or ticked, as they were last shown."""
        self._listed: set[int] = set()
        self._problem = text()
        self._filters = Filters(visit, lambda: self._turn_to(0))
        self._deleting = Deleting(visit, self._problem, self.show)
        acts: Acts = {
            "turn": lambda step: self._go(self._page + int(step)),
            "order": self._sort,
            "choose": lambda id: self._choose(int(id)),
            "unchoose": lambda _: self._choose(*self._chosen),
            "star": self._star,
            "tag": self._filters.choose_tag,
            "sweep": self._unfold,
            "clear": lambda _: self._filters.clear(),
            "delete": self._delete,
            "delete_run": lambda id: self._deleting.ask("run", [int(id)]),
            "delete_sweep": self._delete_sweep,
        }
        self._bar, self._list = Clickable(acts, self._problem), Clickable(acts, self._problem)
        in_view = {"position": "sticky", "top": "0", "z-index": "5", "background": "#fff"}
        top = column(
            self._bar, self._problem, self._deleting.view, styles=in_view, margin=(6, 0, 2, 0)
        )
        self.view = column(self._filters.view, top, self._list)

    def show(self) -> None:
        self._turn_to(self._page)

    def _turn_to(self, page: int) -> None:
        with reporting(self._problem):
            self._go(page)

    def _go(self, page: int) -> None:
        self._deleting.withdraw()  # Its question was about an earlier selection.
        self._page, filters = max(page, 0), self._filters
        first = self._page * PAGE_SIZE
        found = self._runs.search(
            **filters.for_search(),
            order=self._order,
            limit=PAGE_SIZE,
            offset=first,
            fold_sweeps=True,
        )
        if first and not found.runs:
            self._go((found.total - 1) // PAGE_SIZE)
            return
        self._known = known = {run.id: run for run in found.runs}
        self._listed = {run.id for run in found.runs if run.sweep_id not in found.sweeps}
        for id in set(self._chosen) - known.keys():
            with suppress(NotFound):  # It may have been deleted since.
                known[id] = self._runs.get(id)
        self._chosen = [id for id in self._chosen if id in known]
        chosen, ids = [known[id] for id in self._chosen], ",".join(map(str, self._chosen))
        mine, runnable = (
            self._visit.catalogue.projects.with_right(right) for right in ("edit", "run")
        )
        given = filters.in_address()
        self._list.show(
            "catalogue.runs",
            found,
            first,
            self._order,
            self._chosen,
            editable=mine,
            runnable=runnable,
            comparable={run.id for run in found.runs if has_own_model(run)},
            is_filtered=bool(given),
        )
        self._bar.show(
            "catalogue.choice",
            chosen,
            compare=link("compare", runs=ids),
            why_not=_why_not(chosen),
            may_delete=all(run.project in mine for run in chosen),
            sweep=filters.sweep_id,
            may_edit=any(run.project in mine for run in found.runs),
            is_filtered=bool(given),
        )
        order = "" if self._order == "newest" else self._order
        self._visit.remember("catalogue", **given, order=order, page=self._page, compare=ids)

    def _sort(self, order: str) -> None:
        self._order = order if order in ORDERS else "newest"
        self._go(0)

    def _choose(self, *ids: int) -> None:
        """Tick these runs, or untick those that are ticked."""
        new = [id for id in ids if id not in self._chosen]
        self._chosen = [id for id in self._chosen if id not in ids] + new
        self._go(self._page)

    def _star(self, id: str) -> None:
        shown = self._known.get(int(id)) or self._runs.get(int(id))
        self._runs.star(shown.id, not shown.starred)
        self._go(self._page)

    def _unfold(self, sweep_id: str) -> None:
        self._filters.sweep_id = int(sweep_id)
        self._go(0)

    def _delete(self, _: str) -> None:
        hidden = [self._known[id] for id in self._chosen if id not in self._listed]
        self._deleting.ask("run", self._chosen, out_of_sight=hidden)

    def _delete_sweep(self, sweep_id: str) -> None:
        ids = Browser(self._visit.catalogue.database).runs_of_sweep(int(sweep_id))
        self._deleting.ask("run", ids, together=True)


def _why_not(runs: list[RunRecord]) -> str:
    """Say why these runs cannot be compared; nothing if they can."""
    if odd := next((run for run in runs if not has_own_model(run)), None):
        return f"Run {odd.id} has no model or ensemble of its own to compare."
    if len(runs) > MAX_COMPARED:
        return f"No more than {MAX_COMPARED} can be compared."
    return "Tick another run to compare it with." if len(runs) < 2 else ""
