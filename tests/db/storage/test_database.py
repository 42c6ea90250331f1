"""Opening a catalogue: its schema, its settings, and what is refused."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine, inspect, make_url, text
from sqlalchemy.exc import IntegrityError

from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import Unavailable
from tellurix_db.storage import database, schema
from tellurix_db.storage.database import Database
from tellurix_db.tables import Base, RunTag
from tellurix_engine.errors import InputError


@pytest.fixture
def url(sqlite_url):
    return sqlite_url


def execute(url, statement):
    with closing(sqlite3.connect(make_url(url).database)) as connection, connection:
        return connection.execute(statement).fetchall()


def describe(url):
    engine = create_engine(url)
    inspector = inspect(engine)
    tables = {}
    for table in set(inspector.get_table_names()) - {schema.VERSION_TABLE}:
        [(sql,)] = execute(url, f"SELECT sql FROM sqlite_master WHERE name = '{table}'")
        constraints = [
            *inspector.get_foreign_keys(table),
            *inspector.get_unique_constraints(table),
            *inspector.get_check_constraints(table),
            *inspector.get_indexes(table),
        ]
        tables[table] = (
            {c["name"]: (str(c["type"]), c["nullable"]) for c in inspector.get_columns(table)},
            {constraint["name"]: constraint for constraint in constraints},
            inspector.get_pk_constraint(table),
            "AUTOINCREMENT" in sql,
        )
    engine.dispose()
    return tables


def test_the_migrations_make_exactly_the_tables(catalogue, tmp_path):
    declared = f"sqlite:///{tmp_path / 'declared.sqlite'}"
    engine = create_engine(declared)
    Base.metadata.create_all(engine)
    engine.dispose()
    migrated = describe(catalogue.url)
    assert migrated == describe(declared)
    assert all(None not in constraints for _, constraints, *_ in migrated.values())


def test_the_known_revision_is_the_latest():
    assert ScriptDirectory(str(schema.MIGRATIONS)).get_heads() == [schema.REVISION]


def test_the_default_catalogue_is_in_the_data_folder_and_lasts(tmp_path, monkeypatch):
    folder = tmp_path / "new ? 100% folder"
    monkeypatch.setenv("TELLURIX_DATA_DIR", str(folder))
    with Catalogue() as first:
        project = first.projects.get_or_create("Basin")
    with Catalogue(first.url) as second:
        assert second.projects.list() == (project,)
        assert Path(second.location) == folder / "catalogue.sqlite"


def test_sqlite_is_in_wal_mode_and_checks_foreign_keys(url):
    with closing(Database(url)) as opened:
        with opened.read() as session:
            assert session.scalar(text("PRAGMA journal_mode")) == "wal"
        with pytest.raises(IntegrityError), opened.write() as session:
            session.add(RunTag(run_id=7, tag="orphan"))


def test_processes_may_open_a_new_catalogue_at_once(url):
    script = (
        "import sys, alembic.command; from tellurix_db.storage.database import Database;"
        "print(flush=True); input(); Database(sys.argv[1])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    openers = [subprocess.Popen([sys.executable, "-c", script, url], **pipes) for _ in range(3)]
    for opener in openers:
        opener.stdout.readline()
    for opener in openers:
        print(file=opener.stdin, flush=True)
    for opener in openers:
        opener.communicate(timeout=120)
    assert [opener.returncode for opener in openers] == [0, 0, 0]
    assert execute(url, "SELECT * FROM tellurix_schema") == [(schema.REVISION,)]


def test_a_migration_that_fails_leaves_nothing_behind(url, monkeypatch):
    def fail(*args):
        raise RuntimeError("half way")

    monkeypatch.setattr("alembic.op.create_index", fail)
    with pytest.raises(RuntimeError, match="half way"):
        Catalogue(url)
    assert execute(url, "SELECT name FROM sqlite_master") == []


def test_other_files_are_refused_and_left_alone(url):
    path = Path(make_url(url).database)
    execute(url, "CREATE TABLE recipes (name)")
    for content, cause in [(path.read_bytes(), "'recipes'"), (b">HEAD\n" * 99, "not a database")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            Catalogue(url)
        assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("", "not a database URL"),
        ("catalogue.sqlite", "not a database URL"),
        ("postgresql://user:secret@host:port/name", "not a database URL"),
        ("mysql://user:secret@/name", "cannot be kept in mysql"),
        ("sqlite://", "needs a file"),
        ("sqlite:///:memory:", "needs a file"),
        ("sqlite:///{folder}/missing/catalogue.sqlite", "does not exist"),
        ("sqlite:///{folder}", "Cannot open"),
        ("postgresql://user:secret@/name?host={folder}", "needs its driver|Cannot open"),
    ],
)
def test_a_bad_url_is_refused_without_showing_its_password(address, cause, tmp_path):
    with pytest.raises(InputError, match=cause) as refusal:
        Catalogue(address.format(folder=tmp_path))
    assert "user:secret" not in str(refusal.value)


def test_a_locked_catalogue_can_be_read_and_says_why_it_cannot_be_written(url, monkeypatch):
    monkeypatch.setattr(database, "BUSY_TIMEOUT_S", 0.05)
    with Catalogue(url) as catalogue, closing(sqlite3.connect(catalogue.location)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert catalogue.projects.list() == ()
        with pytest.raises(Unavailable, match="locked"):
            catalogue.projects.get_or_create("Basin")
        other.rollback()
        assert catalogue.projects.get_or_create("Basin").name == "Basin"


def test_the_id_of_a_removed_run_is_not_given_again(catalogue, dataset):
    first = catalogue.runs.submit(dataset.id, "occam", {})
    execute(catalogue.url, "DELETE FROM runs")
    assert catalogue.runs.submit(dataset.id, "occam", {}).id > first.id
