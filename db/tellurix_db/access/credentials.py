"""Logins and API tokens: random secrets, of which the catalogue keeps only a hash."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from sqlalchemy import delete, or_, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from tellurix_db.access.accounts import account_named, actor_of
from tellurix_db.access.actors import Actor
from tellurix_db.errors import NotFound
from tellurix_db.storage.columns import Now
from tellurix_db.storage.database import Store
from tellurix_db.tables.people import Account, Credential, Secret
from tellurix_db.text import checked_name, storable
from tellurix_engine.errors import InputError

LOGIN_LIFETIME = timedelta(days=14)
TOKEN_PREFIX = "tlx_"
"""Lets scanners for leaked secrets recognise a token."""

Kind = Literal["login", "token"]


@dataclass(frozen=True)
class TokenRecord:
    name: str
    created_at: datetime
    expires_at: datetime | None


class Credentials(Store):
    def holder(self, secret: str, kind: Kind) -> Actor | None:
        """Return the actor whose login or token this is, unless it is unknown or has expired."""
        query = select(Account, Credential.id).join(Credential)
        query = query.where(Credential.sha256 == _hashed(secret), Credential.kind == kind)
        lasts = or_(Credential.expires_at.is_(None), Credential.expires_at > Now())
        with self._database.read() as session:
            found = session.execute(query.where(lasts)).first()
            return actor_of(*found) if found else None

    def sign_in(self, actor: Actor) -> str:
        """Return the secret of a new login."""
        with self._database.write() as session:
            ended = Credential.expires_at < Now()
            session.execute(
                delete(Credential).filter_by(user_id=actor.id, kind="login").where(ended)
            )
            return issue(session, actor.id, "login", "Browser", LOGIN_LIFETIME)

    def sign_out(self, actor: Actor) -> None:
        with self._database.write() as session:
            session.execute(delete(Credential).filter_by(id=actor.credential_id))

    def add_token(self, user: str, name: str, days: int | None = None) -> str:
        """Return the secret of a new token, which cannot be shown again."""
        name = checked_name(name, "token's name")
        with self._database.write() as session:
            user_id = account_named(session, user).user_id
            if _token(session, user_id, name):
                raise InputError(f"There is a token named {name} already. Choose another name.")
            return issue(session, user_id, "token", name, timedelta(days) if days else None)

    def tokens(self, user: str) -> tuple[TokenRecord, ...]:
        with self._database.read() as session:
            user_id = account_named(session, user).user_id
            query = select(Credential).filter_by(user_id=user_id, kind="token")
            rows = session.scalars(query.order_by(Credential.id))
            return tuple(TokenRecord(row.name, row.created_at, row.expires_at) for row in rows)

    def revoke(self, user: str, name: str) -> None:
        with self._database.write() as session:
            if (row := _token(session, account_named(session, user).user_id, name)) is None:
                raise NotFound(f"{user} has no token named {name!r:.220}.")
            session.delete(row)

    def cookie_secret(self) -> str:
        """Return the key that signs cookies. It is made once, so logins outlast a restart."""
        with self._database.read() as session:
            if row := session.get(Secret, "cookie"):
                return row.value
        try:
            with self._database.write() as session:
                session.add(Secret(name="cookie", value=secrets.token_urlsafe(32)))
        except IntegrityError:  # Another server has just made it.
            pass
        return self.cookie_secret()


def issue(session: Session, user_id: int, kind: Kind, name: str, lasts: timedelta | None) -> str:
    secret = (TOKEN_PREFIX if kind == "token" else "") + secrets.token_urlsafe(32)
    ends = None if lasts is None else datetime.now(UTC) + lasts
    session.add(
        Credential(user_id=user_id, kind=kind, name=name, sha256=_hashed(secret), expires_at=ends)
    )
    return secret


def _token(session: Session, user_id: int, name: str) -> Credential | None:
    query = select(Credential).filter_by(user_id=user_id, kind="token", name=storable(name))
    return session.scalar(query)


def _hashed(secret: str) -> str:
    """Return the SHA-256 of a secret. A fast hash is enough for 256 random bits."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
