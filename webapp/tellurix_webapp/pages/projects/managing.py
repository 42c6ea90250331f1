"""What an owner does with a project on the Projects page: move its work, rename it, delete it."""

from functools import partial

import panel as pn
from panel.viewable import Viewable

from tellurix_db.bin.store import counted
from tellurix_db.errors import Outdated
from tellurix_db.projects.transfer import Holdings, Transfers
from tellurix_db.records import ProjectRecord
from tellurix_engine.errors import InputError
from tellurix_webapp.access.actions import Actions, done
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import BESIDE_FIELD, FIELD, card, column, row, submit_button
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import Visit

_MOVING = "A survey takes its datasets and runs along. Links to them stay the same."


class Managing:
    def __init__(self, visit: Visit, project: ProjectRecord) -> None:
        self._visit, self._project = visit, project
        self._projects = visit.catalogue.projects
        self._rehousing = Transfers(visit.catalogue.database)
        self._problem = text()
        press = partial(submit_button, visit, self._problem, **BESIDE_FIELD)
        self._shown: Holdings | None = None
        self._name = pn.widgets.TextInput(label="New name", **FIELD)
        self._typed = pn.widgets.TextInput(label="To delete it, type its full name", **FIELD)
        self._warning = text()
        destroy = press("Delete for good", self._delete)
        destroy.color = "danger"
        self._question = column(
            self._warning,
            row(self._typed, destroy, press("Keep", self._keep)),
            visible=False,
        )
        changing = card(
            row(
                self._name,
                press("Rename", self._rename),
                press("Delete the project…", self._ask),
            ),
            self._question,
            self._problem,
            title=f"Rename or delete {project.name}",
        )
        self.cards = [self._moving(), changing]

    def _rename(self) -> None:
        renamed = self._projects.rename(self._project.id, self._name.value)
        if renamed.name != self._project.name:
            self._visit.go("projects", name=renamed.name)

    def _ask(self) -> None:
        self._shown = held = self._rehousing.holdings(self._project.id)
        counts = counted({kind: len(ids) for kind, ids in held.items() if ids})
        self._warning.object = html("people.deleting", self._project.name, counts)
        self._typed.value, self._question.visible = "", True

    def _keep(self) -> None:
        self._shown, self._question.visible = None, False

    def _delete(self) -> None:
        if self._shown is None:
            return
        if self._typed.value.strip() != self._project.name:
            raise InputError(f"To delete it, first type {self._project.name} in the field.")
        try:
            self._rehousing.delete(self._project.id, self._shown)
        except Outdated:
            self._ask()
            raise
        self._visit.go("projects")

    def _moving(self) -> Viewable:
        catalogue, project = self._visit.catalogue, self._project
        editable = set(self._projects.editable()) - {project.name}
        others = {each.id: each.name for each in self._projects.list() if each.name in editable}
        surveys = pn.widgets.CheckBoxGroup(label="Surveys to move", **FIELD)
        target = choice("To the project", {0: "Choose one", **others}, 0)

        def move() -> str:
            if not (to := target.value):
                raise InputError("Choose the project to move the surveys to.")
            self._rehousing.move(project.id, ids := list(surveys.value), to)
            return done(f"Moved {counted({'survey': len(ids)})[0]} to {others[to]}.")

        def refresh() -> None:
            found = catalogue.surveys.list(project.name)
            surveys.options = {f"{survey.name} (#{survey.id})": survey.id for survey in found}
            surveys.value, form.visible = [], bool(found and others)
            lacking = "Make another project to move it to." if found else "It has no surveys."
            hint.object = html("hint", _MOVING if form.visible else lacking)
            self._keep()

        actions, hint = Actions(refresh), text()
        form = column(surveys, row(target, actions.button("Move", move)))
        refresh()
        return card(hint, form, actions.said, title=f"Move work from {project.name}")
