"""Projects: who is in each, and with what role."""

import panel as pn
from panel.viewable import Viewable

from db.catalogue import Catalogue
from webapp.access.actions import Actions, done, without_accounts
from webapp.forms import choice
from webapp.layout import FIELD, button, card, row, stack
from webapp.markup import html, text
from webapp.visit import Visit, reporting

_ROLES = {"viewer": "Viewer", "editor": "Editor", "owner": "Owner", "": "None: take them out"}


def page(visit: Visit) -> Viewable:
    catalogue = visit.catalogue
    if (actor := catalogue.actor) is None or actor.is_visitor:
        return without_accounts("Projects", actor is not None)
    own = catalogue.projects.of(actor.name)
    rows = [(project.name, own.get(project.name, "admin")) for project in catalogue.projects.list()]
    chosen = visit.word("name") or next(iter(own), rows[0][0] if rows else "")
    name, problem = pn.widgets.TextInput(label="New project", **FIELD), text()
    make = button("Make it", margin=(6, 0, 3, 0), align="end", height=32)

    def add(_: object) -> None:
        with reporting(problem):
            visit.go("projects", name=catalogue.projects.get_or_create(name.value).name)

    make.on_click(add)
    listed = card(text("people.projects", rows, chosen), row(name, make), problem)
    return stack(
        text("heading", "Projects", "Work is seen only by the members of its project."),
        row(listed, *([_members(catalogue, chosen)] if chosen else [])),
    )


def _members(catalogue: Catalogue, project: str) -> Viewable:
    listed = text()
    person = pn.widgets.TextInput(label="Account", placeholder="their name here", **FIELD)
    role = choice("Role", _ROLES, "editor")

    def share() -> str:
        catalogue.projects.share(project, name := person.value.strip(), role.value or None)
        return done(f"{name} is now {role.value or 'no member'} of {project}.")

    def refresh() -> None:
        may_see = catalogue.may("view", project)
        roles = catalogue.projects.roles(project) if may_see or not listed.object else {}
        listed.object = html("people.members", project, roles)
        form.visible = catalogue.may("manage", project)

    actions = Actions(refresh)
    form = row(person, role, actions.button("Set the role", share, primary=True))
    refresh()
    return card(listed, form, actions.said)


OFF_THE_BAR = {"Projects": ("projects", page)}
