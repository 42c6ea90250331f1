"""Projects: find one or make one. Its owners manage it from its row."""

from collections.abc import Callable
from functools import partial

import panel as pn
from panel.viewable import Viewable

from tellurix_db.archive.exporting import holdings
from tellurix_db.browsing import Browser
from tellurix_db.errors import Outdated
from tellurix_webapp.access.actions import Actions, Fields, done, without_accounts
from tellurix_webapp.layout import FIELD, card, row, stack
from tellurix_webapp.markup import text
from tellurix_webapp.pages.projects.managing import Managing
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.clickable import Clickable
from tellurix_webapp.widgets.search_box import SearchBox

_ANSWERS: dict[str, Callable[[Managing, Fields], str]] = {
    "members": Managing.members,
    "rename": Managing.rename,
    "move": Managing.move,
    "delete": Managing.delete,
}


def page(visit: Visit) -> Viewable:
    if visit.quotas:
        return without_accounts("Projects", is_demo=True)
    return _Projects(visit).view


class _Projects:
    def __init__(self, visit: Visit) -> None:
        self._visit, self._catalogue = visit, visit.catalogue
        self._asked: Managing | None = None
        self._chosen, has_accounts = visit.word("name"), visit.catalogue.actor is not None
        actions = Actions(self._show)
        forms = actions.forms(**{name: partial(self._answer, name) for name in _ANSWERS})
        self._list = Clickable({"ask": self._ask, **forms}, actions.said)

        def search() -> None:
            with reporting(actions.said):
                self._ask("")

        self._search = SearchBox("Project or member" if has_accounts else "Name", search)
        self._name = pn.widgets.TextInput(label="New project", max_width=280, **FIELD)
        for project in self._catalogue.projects.list():
            if has_accounts and project.name == self._chosen:
                self._asked = Managing(self._catalogue, project, "members")
        self._show()
        fields = row(self._search.view, self._name, actions.button("Make it", self._add))
        purpose = (
            "Work is seen only by its project's members." if has_accounts else "Folders for work."
        )
        self.view = stack(
            text("heading", "Projects", purpose), card(fields, actions.said, self._list)
        )

    def _show(self) -> None:
        catalogue, held = self._catalogue, holdings(self._catalogue.database)
        members: dict[str, dict[str, str]] = {contents.project: {} for contents in held.values()}
        for project, member, role in catalogue.projects.memberships():
            members.setdefault(project, {})[member] = role
        owned, asked = catalogue.projects.with_right("manage"), self._asked
        if asked and (asked.is_answered or asked.project.name not in owned):
            asked = self._asked = None
        self._list.show(
            "projects.list",
            {id: c for id, c in held.items() if self._search.finds(c.project, *members[c.project])},
            members if catalogue.actor else None,
            Browser(catalogue.database).latest_by_project(),
            owned,
            self._chosen,
            asked,
            asked.facts() if asked else {},
            is_known=self._chosen in ("", *members),
            is_searched=bool(self._search.words),
        )
        self._visit.remember("projects", name=self._chosen)

    def _ask(self, key: str) -> None:
        """`key` is a question's name, a space and a project's id; or empty, to close it."""
        question, _, id = key.partition(" ")
        project = next((p for p in self._catalogue.projects.list() if str(p.id) == id), None)
        self._asked = Managing(self._catalogue, project, question) if project else None
        self._chosen = project.name if project else ""
        self._show()

    def _answer(self, question: str, fields: Fields) -> str:
        asked = self._asked
        if not asked or (asked.question, str(asked.project.id)) != (question, fields["project"]):
            raise Outdated("That form had been closed, so nothing was changed.")
        try:
            said = _ANSWERS[question](asked, fields)
        except Outdated:
            self._show()
            raise
        self._chosen = "" if asked.is_answered else self._chosen
        return said

    def _add(self) -> str:
        projects = self._catalogue.projects
        made = projects.get_or_create(projects.unused(self._name.value))
        self._search.clear()
        self._chosen, self._asked, self._name.value = made.name, None, ""
        return done(f"Made the project {made.name}. Choose it when you upload.")


OFF_THE_BAR = {"Projects": ("projects", page)}
