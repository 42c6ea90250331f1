"""`tellurix user`: accounts, their roles in projects, and their tokens."""

import getpass
import sys

import click

from tellurix.cli.options import db_option, integer, open_catalogue
from tellurix_engine.errors import InputError

_stdin_option = click.option(
    "--password-stdin", is_flag=True, help="read the password from standard input, and do not ask"
)


@click.group(no_args_is_help=False)
def user() -> None:
    """Manage accounts, their roles in projects and their API tokens."""


@user.command()
@click.argument("name")
@_stdin_option
@click.option("--openid", is_flag=True, help="sign in through OpenID Connect")
@click.option("--admin", is_flag=True, help="may manage accounts and all projects")
@db_option
def add(name: str, password_stdin: bool, openid: bool, admin: bool, db: str | None) -> None:
    """Make an account. The first is an admin, and locks the server."""
    if openid and password_stdin:
        raise click.UsageError("Give --openid or --password-stdin, not both.")
    with open_catalogue(db, create=True) as catalogue:
        locked = "" if catalogue.accounts.exist() else " Its servers now need a login."
        password = None if openid else _read_password(password_stdin)
        made = catalogue.accounts.add(name, password, admin=admin)
        rank = ", an admin," if made.is_admin else ""
        print(f"Added {made.name}{rank} to {catalogue.location}.{locked}")


@user.command("list")
@db_option
def list_accounts(db: str | None) -> None:
    """List the accounts, with their projects and tokens."""
    with open_catalogue(db) as catalogue:
        if not (accounts := catalogue.accounts.list()):
            print(f"{catalogue.location} has no accounts, so it needs no login.")
        for account in accounts:
            login = "password" if account.has_password else "OpenID"
            print(f"{account.name} ({'admin, ' if account.is_admin else ''}{login})")
            for project, role in catalogue.projects.of(account.name).items():
                print(f"  {role} of {project}")
            for token in catalogue.credentials.tokens(account.name):
                print(f"  token {token.name}")


@user.command()
@click.argument("name")
@db_option
def remove(name: str, db: str | None) -> None:
    """End an account. Its work stays."""
    with open_catalogue(db) as catalogue:
        catalogue.accounts.remove(name)
    print(f"Removed {name}. Their work stays, and admins can reach it.")


@user.command()
@click.argument("name")
@_stdin_option
@db_option
def password(name: str, password_stdin: bool, db: str | None) -> None:
    """Set a password, and end the account's logins."""
    with open_catalogue(db) as catalogue:
        name = catalogue.accounts.actor(name).name
        catalogue.accounts.set_password(name, _read_password(password_stdin))
    print(f"Changed the password of {name}, who must sign in again.")


@user.command()
@click.argument("name")
@click.option("--revoke", is_flag=True, help="make it an ordinary account")
@db_option
def admin(name: str, revoke: bool, db: str | None) -> None:
    """Make an account an admin."""
    with open_catalogue(db) as catalogue:
        catalogue.accounts.set_admin(name, not revoke)
    print(f"{name} is {'not ' if revoke else ''}an admin.")


@user.command()
@click.argument("name")
@click.argument("project")
@click.argument("role", type=click.Choice(["owner", "editor", "viewer", "none"]))
@db_option
def role(name: str, project: str, role: str, db: str | None) -> None:
    """Give an account a role in a project. PROJECT is its full name, such as ana/Basin."""
    with open_catalogue(db) as catalogue:
        catalogue.projects.share(project, name, None if role == "none" else role)
    print(f"{name} is {'no member' if role == 'none' else role} of {project}.")


@user.command()
@click.argument("name")
@click.argument("label")
@click.option("--days", metavar="N", type=integer(1, 36500), help="default: no expiry")
@click.option("--revoke", is_flag=True, help="end the token with this label")
@db_option
def token(name: str, label: str, days: int | None, revoke: bool, db: str | None) -> None:
    """Print a new API token. LABEL says what it is for."""
    with open_catalogue(db) as catalogue:
        if revoke:
            catalogue.credentials.revoke(name, label)
            print(f"Revoked the token {label}.")
        else:
            print(catalogue.credentials.add_token(name, label, days))


def _read_password(from_stdin: bool) -> str:
    if from_stdin:
        try:
            return sys.stdin.readline(10_000).rstrip("\r\n")
        except UnicodeDecodeError:
            raise InputError("The password on standard input is not text. Send UTF-8.") from None
    if not sys.stdin.isatty():
        raise InputError("There is no terminal to ask for a password. Use --password-stdin.")
    if (password := getpass.getpass("Password: ")) != getpass.getpass("Again: "):
        raise InputError("The two passwords differ. Try again.")
    return password


COMMANDS = [user]
