"""Users: an admin adds, changes and removes accounts."""

import panel as pn
from panel.viewable import Viewable

from tellurix_db.access.accounts import MIN_PASSWORD
from tellurix_webapp.access.actions import Actions, Fields, done, without_accounts
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import FIELD, card, row, stack
from tellurix_webapp.markup import text
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.clickable import Clickable
from tellurix_webapp.widgets.search_box import SearchBox


def page(visit: Visit) -> Viewable:
    if (actor := visit.catalogue.actor) is None or actor.is_visitor:
        return without_accounts("Users", actor is not None)
    return _Users(visit).view


class _Users:
    def __init__(self, visit: Visit) -> None:
        self._catalogue, self._accounts = visit.catalogue, visit.catalogue.accounts
        self._name = pn.widgets.TextInput(label="Name", **FIELD)
        ways = {False: "A password", True: "Their organisation's login"}
        self._openid = choice("Signs in with", ways, False)
        self._first = pn.widgets.PasswordInput(
            label="First password", placeholder=f"{MIN_PASSWORD} characters or more", **FIELD
        )
        self._openid.link(self._first, value="disabled")
        adding, changing = Actions(self._added), Actions(self._show)
        forms = changing.forms(
            password=self._set_password, admin=self._set_admin, remove=self._remove
        )
        self._list = Clickable({"ask": self._show, **forms}, changing.said)

        def search() -> None:
            with reporting(changing.said):
                self._show()

        self._search = SearchBox("Name or project", search)
        self._show()
        add = adding.button("Add the account", self._add, primary=True)
        self.view = stack(
            text("heading", "Users", "Who may sign in. Roles in projects are set under Projects."),
            card(
                row(self._name, self._openid, self._first, add), adding.said, title="Add an account"
            ),
            card(self._search.view, changing.said, self._list),
        )

    def _show(self, asked: str = "") -> None:
        """`asked` is the question to put under a row: its name, a space, and the account's."""
        accounts = self._accounts.list()
        roles: dict[str, dict[str, str]] = {account.name: {} for account in accounts}
        for project, member, role in self._catalogue.projects.memberships():
            roles.get(member, {})[project] = role
        found = [each for each in accounts if self._search.finds(each.name, *roles[each.name])]
        admins = sum(account.is_admin for account in accounts)
        self._list.show("people.accounts", found, roles, admins, asked, MIN_PASSWORD)

    def _added(self) -> None:
        self._name.value = self._first.value = ""
        self._show()

    def _add(self) -> str:
        password = None if self._openid.value else self._first.value
        return done(f"{self._accounts.add(self._name.value, password).name} can now sign in.")

    def _set_password(self, fields: Fields) -> str:
        self._accounts.set_password(name := fields["name"], fields["password"])
        return done(f"{name} has the new password, and is signed out elsewhere.")

    def _set_admin(self, fields: Fields) -> str:
        self._accounts.set_admin(name := fields["name"], admin := bool(fields["admin"]))
        return done(f"{name} is {'an admin' if admin else 'an ordinary account'}.")

    def _remove(self, fields: Fields) -> str:
        self._accounts.remove(name := fields["name"])
        return done(f"{name} is removed. Their work stays, under their name.")


OFF_THE_BAR = {"Users": ("admin", page)}
