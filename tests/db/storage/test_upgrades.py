"""Upgrading on start, and what is special to PostgreSQL."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import create_engine, func, select, text

from tellurix_db.catalogue import Catalogue
from tellurix_db.storage import schema
from tellurix_db.tables import Base, Project
from tellurix_engine.errors import InputError
from tests.postgres import DATABASES

MADE = "'2024-01-01 00:00:00.000000'"
FIRST_ROWS = [
    f"INSERT INTO users (created_at, name) VALUES ({MADE}, 'Author')",
    f"INSERT INTO projects (created_at, name, author_id) VALUES ({MADE}, 'Basin', 1)",
    "INSERT INTO surveys (created_at, name, project_id, author_id, site_count, row_count, reports,"
    f" data) VALUES ({MADE}, 'Survey', 1, 1, 3, 9, '[]', '')",
    "INSERT INTO datasets (created_at, name, project_id, author_id, survey_id, settings,"
    " error_floor, tipper_floor, strike_source, length_m, projected_length_m, site_count,"
    f" row_count, notes, warnings, data_sha256, data) VALUES ({MADE}, 'Line', 1, 1, 1, '{{}}',"
    " 0.05, 0.02, '', 1, 1, 3, 9, '[]', '[]', '', '')",
    "INSERT INTO runs (created_at, name, project_id, author_id, dataset_id, method, kind,"
    " code_version, state, attempt, crashes, message, search_text, notes, settings) VALUES"
    f" ({MADE}, 'Old run', 1, 1, 1, 'occam', 'inversion', '0', 'queued', 0, 0, '', '', '', '{{}}')",
    "INSERT INTO run_tags VALUES (1, 'kept')",
]


@contextmanager
def connected(url):
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    try:
        with engine.begin() as connection:
            yield connection
    finally:
        engine.dispose()


def with_first_schema(url):
    with connected(url) as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(schema.MIGRATIONS))
        command.upgrade(config, "0001")
        for statement in FIRST_ROWS:
            connection.execute(text(statement))
    return url


def revision(url):
    with connected(url) as connection:
        return connection.scalar(text("SELECT version_num FROM tellurix_schema"))


@pytest.fixture(params=DATABASES)
def old_url(request, sqlite_url):
    if request.param == "sqlite":
        return with_first_schema(sqlite_url)
    return with_first_schema(request.getfixturevalue("postgres").create(empty=True))


def test_the_first_schema_is_upgraded_once_by_servers_that_start_together(old_url):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: Catalogue(old_url).close(), range(3)))
    assert revision(old_url) == schema.REVISION
    with Catalogue(old_url) as catalogue:
        run = catalogue.runs.get(catalogue.queue.claim().run_id)
    assert (run.name, run.project, run.tags) == ("Old run", "Basin", ("kept",))


def test_an_upgrade_that_fails_changes_nothing(old_url, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("alembic.op.add_column", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            Catalogue(old_url)
    assert revision(old_url) == "0001"
    Catalogue(old_url).close()


def test_sqlite_is_copied_before_an_upgrade_or_else_not_upgraded(sqlite_url, tmp_path):
    with_first_schema(sqlite_url)
    (tmp_path / "catalogue.sqlite").chmod(0o600)
    copy = tmp_path / "catalogue.sqlite.schema-0001.bak"
    copy.mkdir()
    with pytest.raises(InputError, match=r"safety copy.*Nothing was changed"):
        Catalogue(sqlite_url)
    assert revision(sqlite_url) == "0001"
    copy.rmdir()
    Catalogue(sqlite_url).close()
    assert (revision(f"sqlite:///{copy}"), copy.stat().st_mode & 0o777) == ("0001", 0o600)
    with closing(sqlite3.connect(copy)) as kept:
        assert kept.execute("SELECT name FROM runs").fetchall() == [("Old run",)]


def test_a_newer_schema_is_refused(catalogue):
    with connected(catalogue.url) as connection:
        connection.execute(text("UPDATE tellurix_schema SET version_num = '9999'"))
    with pytest.raises(InputError, match=r"newer Tellurix.*9999.*Upgrade Tellurix"):
        Catalogue(catalogue.url)


def test_a_reader_sees_one_moment(catalogue):
    count = select(func.count()).select_from(Project)
    with catalogue.database.read() as session:
        before = session.scalar(count)
        catalogue.projects.get_or_create("Basin")
        assert session.scalar(count) == before


def test_the_migrations_make_the_declared_tables_in_postgresql(postgres_url):
    with connected(postgres_url) as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": schema.VERSION_TABLE}
        )
        assert compare_metadata(context, Base.metadata) == []


def test_an_unsuitable_postgresql_database_is_refused_without_its_password(postgres):
    postgres.execute("CREATE DATABASE latin TEMPLATE template0 ENCODING LATIN1 LOCALE 'C'")
    for name, cause in [("latin", "encoding LATIN1"), ("missing", '"missing" does not exist')]:
        with pytest.raises(InputError, match=cause) as refusal:
            Catalogue(postgres.url(name).replace("@", ":secret@"))
        assert "secret" not in str(refusal.value)
