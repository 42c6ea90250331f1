"""`tellurix user`: accounts, their roles in projects, and their tokens."""

import getpass
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from tellurix.cli.commands import Command, whole
from tellurix_engine.errors import InputError

if TYPE_CHECKING:
    from tellurix_db.catalogue import Catalogue

Action = Callable[["Catalogue", Namespace], str]


def add(command: Command) -> None:
    user = command("user", "Manage accounts, their roles in projects and their API tokens.")
    actions = user.add_subparsers(metavar="ACTION", required=True)

    def action(name: str, act: Action, about: str) -> ArgumentParser:
        parser = actions.add_parser(name, help=about, description=about)
        if name != "list":
            parser.add_argument("name", metavar="NAME", help="the account")
        parser.add_argument(
            "--db", metavar="URL", help="default: TELLURIX_DB, or SQLite in your data folder"
        )
        parser.set_defaults(run=partial(_run, act))
        return parser

    piped = "read the password from standard input, and do not ask for it"
    new = action("add", _add, "Make an account. The first is an admin, and locks the server.")
    how = new.add_mutually_exclusive_group()
    how.add_argument("--password-stdin", action="store_true", help=piped)
    how.add_argument("--openid", action="store_true", help="sign in through OpenID Connect")
    new.add_argument("--admin", action="store_true", help="may manage accounts and all projects")
    action("list", _list, "List the accounts, with their projects and tokens.")
    action("remove", _remove, "End an account. Its work stays.")
    password = action("password", _set_password, "Set a password, and end the account's logins.")
    password.add_argument("--password-stdin", action="store_true", help=piped)
    admin = action("admin", _set_admin, "Make an account an admin.")
    admin.add_argument("--revoke", action="store_true", help="make it an ordinary account")
    role = action("role", _set_role, "Give an account a role in a project.")
    role.add_argument("project", metavar="PROJECT", help="its full name, such as ana/Basin")
    role.add_argument("role", choices=["owner", "editor", "viewer", "none"])
    token = action("token", _token, "Print a new API token.")
    token.add_argument("label", metavar="LABEL", help="what the token is for")
    token.add_argument("--days", metavar="N", type=whole(1, 36500), help="default: no expiry")
    token.add_argument("--revoke", action="store_true", help="end the token with this label")


def _run(act: Action, arguments: Namespace) -> None:
    from tellurix_db.catalogue import Catalogue
    from tellurix_db.errors import Unavailable

    try:
        with Catalogue(arguments.db, create=act is _add) as catalogue:
            print(act(catalogue, arguments))
    except Unavailable as error:
        raise InputError(str(error)) from None


def _add(catalogue: "Catalogue", arguments: Namespace) -> str:
    is_first = not catalogue.accounts.exist()
    password = None if arguments.openid else _password(arguments)
    made = catalogue.accounts.add(arguments.name, password, admin=arguments.admin)
    said = f"Added {made.name}{', an admin,' if made.is_admin else ''} to {catalogue.location}."
    return said + " Its servers now need a login." * is_first


def _list(catalogue: "Catalogue", arguments: Namespace) -> str:
    lines = []
    for account in catalogue.accounts.list():
        name = account.name
        marks = ["admin"] * account.is_admin + ["password" if account.has_password else "OpenID"]
        lines.append(f"{name} ({', '.join(marks)})")
        lines += [f"  {role} of {project}" for project, role in catalogue.projects.of(name).items()]
        lines += [f"  token {token.name}" for token in catalogue.credentials.tokens(name)]
    return "\n".join(lines) or f"{catalogue.location} has no accounts, so it needs no login."


def _remove(catalogue: "Catalogue", arguments: Namespace) -> str:
    catalogue.accounts.remove(arguments.name)
    return f"Removed {arguments.name}. Their work stays, and admins can reach it."


def _set_password(catalogue: "Catalogue", arguments: Namespace) -> str:
    name = catalogue.accounts.actor(arguments.name).name
    catalogue.accounts.set_password(name, _password(arguments))
    return f"Changed the password of {name}, who must sign in again."


def _set_admin(catalogue: "Catalogue", arguments: Namespace) -> str:
    catalogue.accounts.set_admin(arguments.name, not arguments.revoke)
    return f"{arguments.name} is {'not ' * arguments.revoke}an admin."


def _set_role(catalogue: "Catalogue", arguments: Namespace) -> str:
    role = None if arguments.role == "none" else arguments.role
    catalogue.projects.share(arguments.project, arguments.name, role)
    return f"{arguments.name} is {role or 'no member'} of {arguments.project}."


def _token(catalogue: "Catalogue", arguments: Namespace) -> str:
    if not arguments.revoke:
        return catalogue.credentials.add_token(arguments.name, arguments.label, arguments.days)
    catalogue.credentials.revoke(arguments.name, arguments.label)
    return f"Revoked the token {arguments.label}."


def _password(arguments: Namespace) -> str:
    if arguments.password_stdin:
        try:
            return sys.stdin.readline(10_000).rstrip("\r\n")
        except UnicodeDecodeError:
            raise InputError("The password on standard input is not text. Send UTF-8.") from None
    if not sys.stdin.isatty():
        raise InputError("There is no terminal to ask for a password. Use --password-stdin.")
    if (password := getpass.getpass("Password: ")) != getpass.getpass("Again: "):
        raise InputError("The two passwords differ. Try again.")
    return password
