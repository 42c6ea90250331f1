"""Users, their accounts and their projects."""

from datetime import datetime

from sqlalchemy import ForeignKey, String
from sqlalchemy.orm import Mapped, mapped_column, relationship

from tellurix_db.tables.base import Base, Created, Entry, Name, Word


class User(Entry):
    """An author. The row outlives an account, so that work keeps its author's name."""

    __tablename__ = "users"

    name: Mapped[Name] = mapped_column(unique=True)


class Project(Entry):
    __tablename__ = "projects"

    name: Mapped[Name] = mapped_column(unique=True)
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"))

    author: Mapped[User] = relationship(lazy="joined", innerjoin=True)


class Account(Base):
    """What lets a user sign in."""

    __tablename__ = "accounts"

    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), primary_key=True)
    created_at: Mapped[Created]
    kind: Mapped[Word] = mapped_column(index=True)
    """admin, member, or visitor of a demo."""
    password_hash: Mapped[str | None]
    """Argon2; none for those who sign in through OpenID Connect."""
    subject: Mapped[str | None] = mapped_column(unique=True)
    """Who the OpenID provider says this is, from the first sign-in on."""

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)


class Credential(Entry):
    """A browser's login or an API token. Only a hash of its secret is kept."""

    __tablename__ = "credentials"

    user_id: Mapped[int] = mapped_column(ForeignKey("accounts.user_id"), index=True)
    kind: Mapped[Word]
    name: Mapped[Name]
    sha256: Mapped[str] = mapped_column(String(64), unique=True)
    expires_at: Mapped[datetime | None]


class Membership(Base):
    __tablename__ = "memberships"

    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), primary_key=True)
    project_id: Mapped[int] = mapped_column(ForeignKey("projects.id"), primary_key=True, index=True)
    role: Mapped[Word]

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)
    project: Mapped[Project] = relationship()


class Secret(Base):
    """A key that all the servers of one catalogue share."""

    __tablename__ = "secrets"

    name: Mapped[Word] = mapped_column(primary_key=True)
    value: Mapped[str]
