"""The Catalogue page's lists of datasets and of surveys."""

from tellurix_db.browsing import Browser
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.pages.catalogue.runs import PAGE_SIZE
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.clickable import Clickable
from tellurix_webapp.widgets.deleting import Deleting
from tellurix_webapp.widgets.search_box import SearchBox


class DataList:
    def __init__(self, visit: Visit, kind: str) -> None:
        self._catalogue, self._kind, self._page = visit.catalogue, kind, 0
        self._problem = text()
        self._deleting = deleting = Deleting(visit, self._problem, self.show)
        projects = {project.name: project.name for project in visit.catalogue.projects.list()}
        self._search = SearchBox("Name", lambda: self._turn_to(0))
        self._project = choice("Project", {"": "All", **projects}, "", max_width=220)
        self._project.param.watch(lambda _: self._turn_to(0), "value")
        self._list = Clickable(
            {
                "turn": lambda step: self._turn_to(self._page + int(step)),
                "delete": lambda id: deleting.ask(kind, [int(id)]),
            },
            self._problem,
        )
        deleting.view.styles = {"position": "sticky", "top": "0", "z-index": "5"}
        fields = row(self._search.view, self._project, margin=(0, 0, 8, 0))
        self.view = column(fields, self._problem, deleting.view, self._list)

    def _turn_to(self, page: int) -> None:
        self._page = max(page, 0)
        with reporting(self._problem):
            self.show()

    def show(self) -> None:
        self._deleting.withdraw()
        catalogue, first = self._catalogue, self._page * PAGE_SIZE
        ids, total = Browser(catalogue.database).ids(
            self._kind, self._search.words, self._project.value or None, PAGE_SIZE, first
        )
        if first and not ids:
            self._turn_to((total - 1) // PAGE_SIZE)
            return
        source = catalogue.datasets if self._kind == "dataset" else catalogue.surveys
        entries = [source.get(id) for id in ids]
        rights = catalogue.projects.with_right("edit"), catalogue.projects.with_right("run")
        self._list.show("catalogue.data", self._kind, entries, first, total, *rights)
