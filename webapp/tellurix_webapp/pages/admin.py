"""Users: an admin adds, changes and removes accounts."""

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.errors import InputError
from tellurix_webapp.access.actions import Actions, done, without_accounts
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import FIELD, card, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import Visit


def page(visit: Visit) -> Viewable:
    if (actor := visit.catalogue.actor) is None or actor.is_visitor:
        return without_accounts("Users", actor is not None)
    return _Users(visit).view


class _Users:
    def __init__(self, visit: Visit) -> None:
        self._accounts, self._listed = visit.catalogue.accounts, text()
        self._name = pn.widgets.TextInput(label="Name", **FIELD)
        self._openid = choice("Signs in with", {False: "A password", True: "OpenID Connect"}, False)
        self._first = pn.widgets.PasswordInput(label="First password", **FIELD)
        self._openid.link(self._first, value="disabled")
        self._chosen = pn.widgets.Select(label="Account", **FIELD)
        self._password = pn.widgets.PasswordInput(label="New password", **FIELD)
        self._sure = pn.widgets.Checkbox(label="End its logins, tokens and roles", **FIELD)
        self._sure.align = "center"
        self._chosen.param.watch(lambda _: setattr(self._sure, "value", False), "value")
        self._refresh()
        adding, changing = Actions(self._refresh), Actions(self._refresh)
        add = card(
            self._name,
            row(self._openid, self._first),
            adding.button("Add the account", self._add, primary=True),
            adding.said,
            title="Add an account",
        )
        change = card(
            self._chosen,
            row(self._password, changing.button("Set the password", self._set_password)),
            row(
                changing.button("Make an admin", lambda: self._set_admin(True)),
                changing.button("Make an ordinary account", lambda: self._set_admin(False)),
            ),
            row(self._sure, changing.button("Remove the account", self._remove)),
            changing.said,
            title="Change an account",
        )
        forms = stack(add, change).clone(width=460, sizing_mode=None)
        self.view = stack(
            text("heading", "Users", "Who may sign in. Roles in projects are set under Projects."),
            row(card(self._listed), forms),
        )

    def _refresh(self) -> None:
        accounts = self._accounts.list()
        self._listed.object = html("people.accounts", accounts)
        self._chosen.options = {"Choose one": ""} | {row.name: row.name for row in accounts}
        self._name.value = self._first.value = self._password.value = ""
        self._sure.value = False

    def _add(self) -> str:
        password = None if self._openid.value else self._first.value
        return done(f"{self._accounts.add(self._name.value, password).name} can now sign in.")

    def _whose(self) -> str:
        if not self._chosen.value:
            raise InputError("Choose an account first.")
        return str(self._chosen.value)

    def _set_password(self) -> str:
        self._accounts.set_password(name := self._whose(), self._password.value)
        return done(f"{name} has the new password, and is signed out elsewhere.")

    def _set_admin(self, admin: bool) -> str:
        self._accounts.set_admin(name := self._whose(), admin)
        return done(f"{name} is {'an admin' if admin else 'an ordinary account'}.")

    def _remove(self) -> str:
        name = self._whose()
        if not self._sure.value:
            raise InputError(f"To remove {name}, tick the box beside the button.")
        self._accounts.remove(name)
        return done(f"{name} is removed. Their work stays, under their name.")


OFF_THE_BAR = {"Users": ("admin", page)}
