"""Account: one's own password and API tokens."""

from typing import Any

import panel as pn
from panel.viewable import Viewable

from tellurix_db.access.accounts import MIN_PASSWORD
from tellurix_db.catalogue import Catalogue
from tellurix_engine.errors import InputError
from tellurix_webapp.access.actions import Actions, Fields, done, without_accounts
from tellurix_webapp.access.rates import Backoff
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import FIELD, card, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.clickable import Clickable

_LIFETIMES = {30: "30 days", 365: "A year", 0: "Until it is revoked"}
_TOKENS = "A token lets a script use the HTTP API with your rights. It cannot open these pages."
_guesses = Backoff()


def page(visit: Visit) -> Viewable:
    if (actor := visit.catalogue.actor) is None or actor.is_visitor:
        return without_accounts("Account", actor is not None)
    return stack(
        text("heading", actor.name, "Your password, and tokens for your scripts."),
        row(_password(visit.catalogue, actor.name), _tokens(visit.catalogue, actor.name)),
    )


def _password(catalogue: Catalogue, name: str) -> Viewable:
    narrow: dict[str, Any] = {"title": "Password", "width": 380, "sizing_mode": None}
    if not catalogue.accounts.get(name).has_password:
        return card(text("hint", "You sign in through your organisation."), **narrow)
    labels = "Present password", f"New password, of {MIN_PASSWORD} characters or more", "Once more"
    fields = old, new, again = [pn.widgets.PasswordInput(label=label, **FIELD) for label in labels]

    def change() -> str:
        _guesses.attempt(name, "")
        if catalogue.accounts.verify(name, old.value) is None:
            raise InputError("The present password is wrong. Type it again.")
        _guesses.succeeded(name, "")
        if new.value != again.value:
            raise InputError("The two new passwords differ. Type them again.")
        catalogue.accounts.set_password(name, new.value)
        return done("The password is changed, and your other browsers are signed out.")

    def clear() -> None:
        for field in fields:
            field.value = ""

    actions = Actions(clear)
    return card(*fields, actions.button("Change the password", change), actions.said, **narrow)


def _tokens(catalogue: Catalogue, name: str) -> Viewable:
    credentials = catalogue.credentials
    label = pn.widgets.TextInput(label="What it is for", placeholder="my laptop", **FIELD)
    days = choice("Lasts", _LIFETIMES, 365)

    def make() -> str:
        return html("people.new_token", credentials.add_token(name, label.value, days.value))

    def revoke(fields: Fields) -> str:
        credentials.revoke(name, fields["token"])
        return done(f"The token {fields['token']} no longer works.")

    def refresh() -> None:
        listed.show("people.tokens", credentials.tokens(name))
        label.value = ""

    actions = Actions(refresh)
    listed = Clickable(actions.forms(revoke=revoke), actions.said)
    refresh()
    making = row(label, days, actions.button("Make a token", make, primary=True))
    return card(text("hint", _TOKENS), making, actions.said, listed, title="API tokens")


OFF_THE_BAR = {"Account": ("account", page)}
