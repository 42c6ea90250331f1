"""A PostgreSQL server of the tests' own, and a `url` fixture that gives both kinds of catalogue.

`tests/conftest.py` offers these fixtures to every test.
"""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tellurix_db.catalogue import Catalogue

DATABASES = ("sqlite", "postgresql")
TEMPLATE = "migrated"
_SETTINGS = """
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off
shared_buffers = 32MB
max_connections = 200
autovacuum = off
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _programs():
    """Return the folder of the server's programs, which Debian keeps off the path."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = debian[-1] if debian else shutil.which("initdb")
    if not initdb:
        pytest.skip("needs PostgreSQL's server programs: install postgresql")
    return Path(initdb).resolve().parent


class Postgres:
    """A server in a temporary folder, on a free loopback port."""

    def __init__(self):
        self._programs = _programs()
        # PostgreSQL refuses to run as root, and its own user cannot enter pytest's folders.
        self._user = "postgres" if os.geteuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="tellurix-postgres-"))
        if self._user:
            shutil.chown(self.folder, self._user)
        self._numbers = itertools.count()
        self._has_template = False

    def __enter__(self):
        self._run("initdb", "--username=tellurix", "--auth=trust", "--no-sync", "--encoding=UTF8")
        with (self.folder / "data/postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS)
        for tries_left in (2, 1, 0):  # Another process may take the port first.
            self.port = free_port()
            try:
                self.start()
                return self
            except RuntimeError:
                if not tries_left:
                    raise
        raise AssertionError

    def __exit__(self, *exception):
        if (self.folder / "data/postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        self._run("pg_ctl", "start", "-t", "300", "-l", "log", "-o", f"-p {self.port}")

    def crash(self):
        """Stop without a checkpoint or a farewell, so that the next start must recover."""
        self._run("pg_ctl", "stop", "-t", "300", "--mode=immediate")

    def url(self, name):
        return f"postgresql://tellurix@127.0.0.1:{self.port}/{name}"

    def execute(self, statement, database="postgres"):
        import psycopg

        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def create(self, *, empty=False):
        """Return the URL of a new database, with the catalogue's tables unless `empty`."""
        if not (empty or self._has_template):
            self.execute(f"CREATE DATABASE {TEMPLATE}")
            Catalogue(self.url(TEMPLATE)).close()
            self._has_template = True
        name = f"test_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name} TEMPLATE {'template0' if empty else TEMPLATE}")
        return self.url(name)

    def drop(self, url):
        self.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def _run(self, program, *arguments):
        done = subprocess.run(
            [self._programs / program, "-D", "data", *arguments],
            cwd=self.folder,
            user=self._user,
            env=os.environ | {"LC_ALL": "C.UTF-8"},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            log = self.folder / "log"
            raise RuntimeError(done.stderr + (log.read_text() if log.exists() else ""))


@pytest.fixture(scope="session")
def postgres():
    """The server that tests share. One that a test stops should be a `Postgres` of its own."""
    with Postgres() as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    """A new catalogue in PostgreSQL."""
    url = postgres.create()
    yield url
    postgres.drop(url)


@pytest.fixture
def sqlite_url(tmp_path):
    """A SQLite file that does not exist yet."""
    return f"sqlite:///{tmp_path / 'catalogue.sqlite'}"


@pytest.fixture(params=DATABASES)
def url(request):
    """A new catalogue, once in each kind of database."""
    return request.getfixturevalue("sqlite_url" if request.param == "sqlite" else "postgres_url")
