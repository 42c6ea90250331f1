"""`Catalogue`, the entry point to the database."""

from copy import copy
from typing import Self

from tellurix_db.access.accounts import Accounts
from tellurix_db.access.actors import Actor, Right
from tellurix_db.access.credentials import Credentials
from tellurix_db.access.rights import GuardedDatabase, RowCheck, guard_of
from tellurix_db.data.datasets import Datasets
from tellurix_db.data.surveys import Surveys
from tellurix_db.projects.store import Projects
from tellurix_db.queue.queue import Queue
from tellurix_db.runs.store import Runs
from tellurix_db.storage.database import Database


class Catalogue:
    """Projects, surveys, datasets and runs, at a URL, at `TELLURIX_DB`, or in the data folder.

    Opening creates or upgrades the tables. Each call is a transaction of its own and returns
    records (`records`) or engine objects, so threads can share one catalogue. Calls raise
    `InputError` for what a user can mend, `NotFound` for an unknown id, and `Unavailable` while
    the database does not answer.

    As opened, a catalogue has every right. `acting_as` gives one with a person's rights, for which
    other people's projects do not exist and which raises `Forbidden`.
    """

    actor: Actor | None = None

    def __init__(self, url: str | None = None, *, create: bool = True) -> None:
        self._use(Database(url, create=create))

    def _use(self, database: Database) -> None:
        self.database = database
        self.accounts = Accounts(self.database)
        self.credentials = Credentials(self.database)
        self.projects = Projects(self.database)
        self.surveys = Surveys(self.database)
        self.datasets = Datasets(self.database)
        self.runs = Runs(self.database)
        self.queue = Queue(self.database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def acting_as(self, user: Actor | str, vet: RowCheck | None = None) -> Self:
        """Return this catalogue with an account's rights. `vet` may refuse each new row."""
        actor = self.accounts.actor(user) if isinstance(user, str) else user
        return self._guarded(actor, vet)

    def until_first_account(self) -> Self:
        """Return this catalogue with every right, all lost as soon as an account exists."""
        return self._guarded(None, None)

    def _guarded(self, actor: Actor | None, vet: RowCheck | None) -> Self:
        guarded = copy(self)
        guarded.actor = actor
        guarded._use(GuardedDatabase(self.database, actor, vet))
        return guarded

    def may(self, right: Right, project: str | int) -> bool:
        """Whether the actor has a right in a project, given by name or id, at this moment.

        This is for hiding what would be refused; the refusal itself needs no help from callers.
        """
        if self.actor is None:
            return True
        with self.database.read() as session:
            guard = guard_of(session)
            return guard is not None and guard.may(right, project)

    @property
    def url(self) -> str:
        """The URL with which another process opens this catalogue, password included."""
        return self.database.url

    @property
    def location(self) -> str:
        """The file, or the URL without its password: safe to show."""
        return self.database.location

    def close(self) -> None:
        """Close the connections that are not in use."""
        self.database.close()
