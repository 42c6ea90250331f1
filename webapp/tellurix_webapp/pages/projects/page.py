"""Projects: make one, and choose its members. Its owners also rename, empty and delete it here."""

import panel as pn
from panel.viewable import Viewable

from tellurix_db.catalogue import Catalogue
from tellurix_engine.errors import InputError
from tellurix_webapp.access.actions import Actions, done, without_accounts
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import BESIDE_FIELD, FIELD, card, row, stack, submit_button
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.projects.managing import Managing
from tellurix_webapp.visit import Visit

_NO_ROLE = "none"
_ROLES = {"viewer": "Viewer", "editor": "Editor", "owner": "Owner", _NO_ROLE: "None: take them out"}


def page(visit: Visit) -> Viewable:
    catalogue, actor = visit.catalogue, visit.catalogue.actor
    if actor and actor.is_visitor:
        return without_accounts("Projects", is_demo=True)
    projects = {project.name: project for project in catalogue.projects.list()}
    own = catalogue.projects.of(actor.name) if actor else {}
    rows = [(name, own.get(name, "admin") if actor else "") for name in projects]
    chosen = visit.word("name") or next(iter(own or projects), "")
    name, problem = pn.widgets.TextInput(label="New project", **FIELD), text()

    def add() -> None:
        made = catalogue.projects.get_or_create(catalogue.projects.unused(name.value))
        visit.go("projects", name=made.name)

    make = submit_button(visit, problem, "Make it", add, **BESIDE_FIELD)
    listed = card(text("people.projects", rows, chosen, bool(actor)), row(name, make), problem)
    details, managing = [], []
    if chosen and chosen not in projects:
        details = [card(text("hint", f"You have no project named {chosen:.200}."))]
    elif chosen:
        details = [_members(catalogue, chosen) if actor else card(text("people.project", chosen))]
        if catalogue.may("manage", chosen):
            managing = [row(*Managing(visit, projects[chosen]).cards)]
    purpose = "Work is seen only by the members of its project." if actor else "Folders for work."
    return stack(
        text("heading", "Projects", purpose), row(listed, *details or [stack()]), *managing
    )


def _members(catalogue: Catalogue, project: str) -> Viewable:
    listed = text()
    person = pn.widgets.TextInput(label="Account", placeholder="their name here", **FIELD)
    role = choice("Role", _ROLES, "editor")

    def share() -> str:
        name, given = catalogue.accounts.get(person.value.strip()).name, role.value
        if given != _NO_ROLE:
            catalogue.projects.share(project, name, given)
            return done(f"{name} is now {given} of {project}.")
        if name not in catalogue.projects.roles(project):
            raise InputError(f"{name} is not a member of {project}. Check the name.")
        catalogue.projects.share(project, name, None)
        return done(f"{name} is no longer a member of {project}.")

    def refresh() -> None:
        roles = catalogue.projects.roles(project) if catalogue.may("view", project) else {}
        listed.object = html("people.members", project, roles)
        form.visible = catalogue.may("manage", project)

    actions = Actions(refresh)
    form = row(person, role, actions.button("Set the role", share, primary=True))
    refresh()
    return card(listed, form, actions.said)


OFF_THE_BAR = {"Projects": ("projects", page)}
