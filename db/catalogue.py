"""The one door to the catalogue."""

from typing import Self

from db.database import Database
from db.datasets import Datasets
from db.projects import Projects
from db.queue import Queue
from db.runs import Runs
from db.surveys import Surveys


class Catalogue:
    """Projects, surveys, datasets and runs, in the user's data folder or at a database URL.

    Opening creates or upgrades the tables. Each call is a transaction of its own and returns
    records (`db.records`) or engine objects, so threads can share one catalogue. Calls raise
    `InputError` for what a user can mend, `NotFound` for an unknown id, and `Unavailable` while
    the database does not answer.
    """

    def __init__(self, url: str | None = None) -> None:
        self.database = Database(url)
        self.projects = Projects(self.database)
        self.surveys = Surveys(self.database)
        self.datasets = Datasets(self.database)
        self.runs = Runs(self.database)
        self.queue = Queue(self.database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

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
