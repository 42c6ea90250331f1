"""Backups, from and to both kinds of database."""

import sqlite3
import stat
import threading
from contextlib import closing

import pytest
from sqlalchemy import delete, select

from tellurix_db.catalogue import Catalogue
from tellurix_db.storage import backup
from tellurix_db.tables import Base, Run, RunLogLine
from tellurix_engine.errors import InputError
from tests.db import samples
from tests.db.filled import fill


def everything(catalogue):
    with catalogue.database.read() as session:
        return {
            name: sorted(map(repr, session.connection().execute(select(table))))
            for name, table in Base.metadata.tables.items()
        }


@pytest.fixture(params=["sqlite", "postgresql"])
def new_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'new.sqlite'}"
    return request.getfixturevalue("postgres").create()


def test_a_restored_catalogue_is_the_same_and_numbers_on(catalogue, new_url, tmp_path):
    base = fill(catalogue)
    catalogue.accounts.add("ana", "long enough")
    gone = catalogue.runs.submit(base.dataset_id, "occam", {})
    with catalogue.database.write() as session:
        session.execute(delete(RunLogLine).filter_by(run_id=gone.id))
        session.execute(delete(Run).filter_by(id=gone.id))
    file = tmp_path / "kept" / "b.sqlite"
    file.parent.mkdir()
    assert backup.back_up(catalogue.database, file) == 3
    assert [*file.parent.iterdir()] == [file]
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    assert backup.restore(file, new_url) == 3
    with Catalogue(new_url) as restored:
        assert everything(restored) == everything(catalogue)
        assert restored.accounts.verify("ana", "long enough")
        assert restored.runs.submit(base.dataset_id, "occam", {}).id == gone.id + 1
        before = everything(restored)
        with pytest.raises(InputError, match="in use already"):
            backup.restore(file, new_url)
        assert everything(restored) == before


def test_a_backup_holds_one_moment_and_lets_writers_on(catalogue, dataset, tmp_path, monkeypatch):
    samples.finished_run(catalogue, dataset)
    before, batches = everything(catalogue), backup.batches

    def with_a_write_before_each_table(rows):
        writer = threading.Thread(target=samples.finished_run, args=(catalogue, dataset))
        writer.start()
        writer.join()
        return batches(rows)

    def after_the_first_read(rows):
        monkeypatch.setattr(backup, "batches", with_a_write_before_each_table)
        return batches(rows)

    monkeypatch.setattr(backup, "batches", after_the_first_read)
    assert backup.back_up(catalogue.database, tmp_path / "b.sqlite") == 1
    assert catalogue.runs.search(state="finished").total == len(Base.metadata.tables)
    with Catalogue(f"sqlite:///{tmp_path / 'b.sqlite'}") as copy:
        assert everything(copy) == before


@pytest.mark.parametrize("spoil", [lambda _: b"text", lambda _: b"", lambda whole: whole[:50_000]])
def test_a_damaged_backup_is_refused_before_anything_is_made(sqlite_url, tmp_path, spoil):
    file = tmp_path / "b.sqlite"
    with Catalogue(sqlite_url) as catalogue:
        backup.back_up(catalogue.database, file)
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.raises(InputError, match="is not a backup, or is damaged"):
        backup.restore(file, f"sqlite:///{tmp_path / 'new.sqlite'}")
    assert not (tmp_path / "new.sqlite").exists()


@pytest.mark.long
def test_postgresql_gives_up_a_file_that_is_too_large_to_send_as_text(
    postgres, postgres_url, tmp_path
):
    """Release 0.1.0 stored such files."""
    size, path = 545_000_000, tmp_path / "backup.sqlite"
    with Catalogue(postgres_url) as catalogue:
        samples.add_dataset(catalogue)
        swell = f"UPDATE survey_files SET content = repeat('0123456789', {size // 10})::bytea"
        postgres.execute(swell, postgres_url.rpartition("/")[2])
        backup.back_up(catalogue.database, path)
    with closing(sqlite3.connect(path)) as copy:
        assert copy.execute("SELECT length(content) FROM survey_files").fetchall() == [(size,)]
    path.unlink()
