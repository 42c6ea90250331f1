"""Users and their projects."""

from sqlalchemy import (
    ForeignKey,
)
from sqlalchemy.orm import Mapped, mapped_column, relationship

from db.tables.base import Entry, Name


class User(Entry):
    __tablename__ = "users"

    name: Mapped[Name] = mapped_column(unique=True)


class Project(Entry):
    __tablename__ = "projects"

    name: Mapped[Name] = mapped_column(unique=True)
    author_id: Mapped[int] = mapped_column(ForeignKey("users.id"))

    author: Mapped[User] = relationship(lazy="joined", innerjoin=True)
