"""Accounts: who may sign in, and with what password."""

import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from tellurix_db.access.actors import ADMIN, MEMBER, VISITOR, Actor, Forbidden
from tellurix_db.access.rights import guard_of, has_accounts, require_admin
from tellurix_db.errors import NotFound
from tellurix_db.storage.database import Store
from tellurix_db.tables import Project, User
from tellurix_db.tables.people import Account, Credential, Membership
from tellurix_db.text import storable
from tellurix_engine.errors import InputError

MIN_PASSWORD, MAX_PASSWORD = 8, 1000
_NAME = re.compile(r"\w[\w.@+-]{0,79}")
_hasher = PasswordHasher()


@dataclass(frozen=True)
class AccountRecord:
    name: str
    is_admin: bool
    has_password: bool
    created_at: datetime


class Accounts(Store):
    """Manages accounts. Names ignore case. Only admins may change more than their own password."""

    def exist(self) -> bool:
        with self._database.read() as session:
            return has_accounts(session)

    def add(self, name: str, password: str | None, *, admin: bool = False) -> AccountRecord:
        """Make an account; without a password, one for OpenID Connect.

        The first is an admin, and the owner of the projects that were made before it.
        """
        if not _NAME.fullmatch(name := name.strip()):
            raise InputError(
                f"{name!r:.100} cannot be an account's name. Use up to 80 letters, digits and "
                ". _ @ + -, beginning with a letter or digit."
            )
        hashed = None if password is None else _hashed(password)
        with self._database.write() as session:
            require_admin(session)
            if taken := _find(session, name):
                raise InputError(
                    f"The account {taken.user.name} exists already. Choose another name."
                )
            is_first = not has_accounts(session)
            user = session.scalar(select(User).filter_by(name=name)) or User(name=name)
            row = Account(user=user, kind=ADMIN if admin or is_first else MEMBER)
            row.password_hash = hashed
            session.add(row)
            session.flush()
            if is_first:
                session.add_all(
                    Membership(user_id=user.id, project_id=id, role="owner")
                    for id in session.scalars(select(Project.id)).all()
                )
            return _record(row)

    def list(self) -> tuple[AccountRecord, ...]:
        query = select(Account).join(User).where(Account.kind != VISITOR)
        with self._database.read() as session:
            require_admin(session)
            return tuple(map(_record, session.scalars(query.order_by(func.lower(User.name)))))

    def get(self, name: str) -> AccountRecord:
        with self._database.read() as session:
            return _record(account_named(session, name))

    def actor(self, name: str) -> Actor:
        with self._database.read() as session:
            return actor_of(account_named(session, name))

    def verify(self, name: str, password: str) -> Actor | None:
        """Return the actor if the password is right. An unknown name takes just as long."""
        with self._database.read() as session:
            row = _find(session, name)
            actor, hashed = (actor_of(row), row.password_hash) if row else (None, None)
        try:
            _hasher.verify(hashed or _decoy(), storable(password[: MAX_PASSWORD + 1]))
        except VerificationError:
            return None
        return actor

    def identify(self, name: str, subject: str) -> Actor | None:
        """Return the account of someone for whom an OpenID provider vouches.

        The first sign-in binds the passwordless account of that name to the provider's subject,
        so that whoever takes the name there later does not get the account with it.
        """
        with self._database.write() as session:
            if (row := session.scalar(select(Account).filter_by(subject=subject))) is None:
                row = _find(session, name)
                if row is None or row.password_hash or row.subject:
                    return None
                row.subject = subject
            return actor_of(row)

    def set_password(self, name: str, password: str) -> None:
        """Change a password, and sign out every browser but the one that asks."""
        hashed = _hashed(password)
        with self._database.write() as session:
            row = account_named(session, name)
            row.password_hash = hashed
            session.flush()
            current = guard.actor.credential_id if (guard := guard_of(session)) else None
            logins = delete(Credential).filter_by(user_id=row.user_id, kind="login")
            session.execute(logins.where(Credential.id != (current or 0)))

    def set_admin(self, name: str, admin: bool) -> None:
        with self._database.write() as session:
            require_admin(session)
            row = account_named(session, name)
            if not admin:
                _keep_an_admin(session, row)
            row.kind = ADMIN if admin else MEMBER

    def remove(self, name: str) -> None:
        """End an account with its logins, tokens and roles. Its work stays, under its name."""
        with self._database.write() as session:
            require_admin(session)
            row = account_named(session, name)
            _keep_an_admin(session, row)
            for table in (Credential, Membership, Account):
                session.execute(delete(table).filter_by(user_id=row.user_id))


def account_named(session: Session, name: str) -> Account:
    if (row := _find(session, name)) is None:
        raise NotFound(f"There is no account named {name!r:.100}. Check the spelling.")
    return row


def actor_of(row: Account, credential_id: int | None = None) -> Actor:
    return Actor(row.user_id, row.user.name, row.kind, credential_id)


def _find(session: Session, name: str) -> Account | None:
    alike = func.lower(User.name) == func.lower(storable(name.strip()))
    return session.scalar(select(Account).join(User).where(alike, Account.kind != VISITOR))


def _keep_an_admin(session: Session, leaving: Account) -> None:
    """Refuse to lose the last admin: with no account left, the server would need no login."""
    admins = session.scalars(select(Account.user_id).filter_by(kind=ADMIN).with_for_update())
    if admins.all() == [leaving.user_id]:
        raise Forbidden(f"{leaving.user.name} is the only admin. Make another admin first.")


def _hashed(password: str) -> str:
    if not MIN_PASSWORD <= len(password) <= MAX_PASSWORD:
        raise InputError(
            f"The password has {len(password):,} characters. "
            f"Give it {MIN_PASSWORD} to {MAX_PASSWORD:,}."
        )
    return _hasher.hash(storable(password))


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_urlsafe())


def _record(row: Account) -> AccountRecord:
    is_admin, has_password = row.kind == ADMIN, row.password_hash is not None
    return AccountRecord(row.user.name, is_admin, has_password, row.created_at)
