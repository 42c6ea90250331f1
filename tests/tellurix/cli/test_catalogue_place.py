"""Commands find the catalogue in one way, and keep it from other users of the machine."""

import os
import shutil
import zipfile
from pathlib import Path

import pytest

from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue
from tests.db import samples
from tests.project import ROOT

RELEASED = ROOT / "tests/releases/0.1.0/catalogue.sqlite"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TELLURIX_DATA_DIR", str(tmp_path / "default"))

    def run(line, code=0):
        assert main(line.split()) == code, capsys.readouterr().err
        return "".join(capsys.readouterr())

    return run


def modes(folder):
    return {path.name: path.stat().st_mode & 0o777 for path in folder.iterdir()}


def test_every_command_reads_the_variable(command, url, monkeypatch):
    monkeypatch.setenv("TELLURIX_DB", url)
    command(f"restore {RELEASED}")
    assert "with 9 runs" in command("backup -o backup.sqlite")
    assert "9 runs" in command("archive export sample/Sample -o project.zip")
    assert "Figures, for --name" in command("figure --run 2")
    assert "no run 99" in command("report --run 99 -o report.html", code=2)
    assert not Path("default").exists()


@pytest.mark.parametrize(
    "line",
    [
        "backup -o backup.sqlite",
        "archive export Default -o project.zip",
        "report --run 1 -o report.html",
        "figure --run 1",
        "user remove ana",
    ],
)
def test_a_wrong_place_is_refused_and_no_catalogue_is_made_there(command, monkeypatch, line):
    Catalogue().close()
    monkeypatch.setenv("TELLURIX_DB", "sqlite:///wrong.sqlite")
    assert "There is no catalogue at" in command(line, code=2)
    assert list(modes(Path())) == ["default"]


def test_an_empty_database_is_no_catalogue(command, postgres):
    url = postgres.create(empty=True)
    assert "There is no catalogue at" in command(f"backup -o backup.sqlite --db {url}", code=2)
    tables = "SELECT * FROM pg_tables WHERE schemaname = 'public'"
    assert postgres.execute(tables, url.rpartition("/")[2]) == []


def test_only_the_same_catalogue_replaces_a_backup(command, url):
    shutil.copyfile(RELEASED, "released.sqlite")
    command("backup -o backup.sqlite --db sqlite:///released.sqlite")
    good = Path("backup.sqlite").read_bytes()
    with Catalogue() as other:
        assert "of another catalogue" in command("backup -o backup.sqlite", code=2)
        samples.add_dataset(other)
        assert "of another catalogue" in command("backup -o backup.sqlite", code=2)
    assert Path("backup.sqlite").read_bytes() == good
    command(f"restore backup.sqlite --db {url}")
    assert "with 9 runs" in command(f"backup -o backup.sqlite --db {url}")


def test_an_archive_replaces_no_other_zip(command):
    with zipfile.ZipFile("line.zip", "w") as archive:
        archive.writestr("a.edi", "original")
    assert "not a project's archive" in command("archive export Default -o line.zip", code=2)


def test_a_new_catalogue_is_private(command):
    usual = os.umask(0)
    try:
        with Catalogue() as catalogue:
            catalogue.projects.get_or_create()
            found = modes(Path("default"))
    finally:
        os.umask(usual)
    assert found == {f"catalogue.sqlite{end}": 0o600 for end in ("", "-wal", "-shm")}
    assert modes(Path())["default"] == 0o700


@pytest.mark.parametrize(("before", "after"), [(0o644, 0o600), (0o666, 0o600), (0o660, 0o660)])
def test_an_existing_catalogue_is_closed_to_others(tmp_path, sqlite_url, before, after):
    for name in ("catalogue.sqlite", "catalogue.sqlite.schema-0007.bak"):
        shutil.copyfile(RELEASED, tmp_path / name)
    with Catalogue(sqlite_url) as running:
        running.projects.list()
        for path in tmp_path.iterdir():
            path.chmod(before)
        Catalogue(sqlite_url).close()
        assert list(modes(tmp_path).values()) == [after] * 4
