"""Faults, on both databases. After each, nothing accepted is lost, doubled or left running."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from tellurix import health
from tests.db import samples
from tests.postgres import DATABASES, Postgres
from tests.project import ROOT
from tests.servers import Server
from tests.tellurix.workers import support
from tests.tellurix.workers.bench import Bench
from tests.tellurix.workers.support import wait_for

pytestmark = pytest.mark.long


class Site(Bench):
    """A catalogue that meets every fault in turn, with a web server that outlives them."""

    postgres = None

    def upload(self, name):
        """Return the web server's status, and note what it has accepted."""
        status, answer = self.server.upload([samples.table_file()], name=name)
        if status < 300:
            self.accepted.append(name)
        return status, answer

    def finished(self, id):
        run = self.outcome(id)
        assert run.state == "finished", self.log(id)
        return run

    def check(self):
        surveys = self.catalogue.surveys.list()
        assert sorted(survey.name for survey in surveys) == sorted(self.accepted)
        for survey in surveys:
            assert list(self.catalogue.surveys.files(survey.id)) == [samples.table_file()]
        for run in self.runs.search(limit=1000).runs:
            assert run.state == "finished"
            assert self.log(run.id).count("Finished.") == 1
            samples.assert_same_model(self.runs.result(run.id).model, samples.model())


@pytest.fixture(scope="module", params=DATABASES)
def _site(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    with ExitStack() as stack:
        postgres = stack.enter_context(Postgres()) if request.param == "postgresql" else None
        url = postgres.create(empty=True) if postgres else f"sqlite:///{folder}/catalogue.sqlite"
        site = stack.enter_context(Site(folder, url))
        site.postgres, site.accepted = postgres, ["Survey"]
        site.server = stack.enter_context(Server(folder, "--db", url, "--workers", "0"))
        yield site


@pytest.fixture
def site(_site):
    yield _site
    _site.stop()


def test_a_worker_is_killed_in_its_run_and_then_in_writing_the_result(site):
    site.start()
    id = site.holding()
    site.order(id, "die writing")
    os.kill(site.worker_of(id), signal.SIGKILL)
    wait_for(lambda: len(site.pids("job", id)) == 2)
    site.order(id, "finish")
    assert site.finished(id).crashes == 2
    site.check()


def test_the_server_is_killed_in_a_write(site):
    id = site.submit("finish")
    script = f"import {support.__name__} as support; support.die_uploading({site.catalogue.url!r})"
    server = subprocess.run([sys.executable, "-c", script], cwd=ROOT)
    assert server.returncode == -signal.SIGKILL
    site.accepted.append("Accepted")
    assert site.runs.get(id).state == "running"
    site.start(silence_s=0.5)
    assert site.finished(id).crashes == 1
    site.check()


@contextmanager
def database_down(site):
    """Crash PostgreSQL. SQLite has no server, so a writer that hangs and is killed stands in."""
    if site.postgres:
        site.postgres.crash()
        try:
            yield
        finally:
            site.postgres.start()
        return
    script = (
        "import sqlite3, sys; database = sqlite3.connect(sys.argv[1], timeout=180);"
        "database.execute('DELETE FROM survey_files'); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, site.catalogue.location], **pipes) as hung:
        assert hung.stdout.readline()
        try:
            yield
        finally:
            hung.kill()


def test_the_database_restarts_under_a_run_that_then_finishes(site):
    site.start()
    id, waiting = site.holding(), site.submit("finish")
    assert site.upload("Before the restart")[0] == 201
    with database_down(site):
        site.release(id)
        wait_for(site.file("unstored" if site.postgres else "storing", id).exists)
        assert site.server.request("api/runs")[0] == (503 if site.postgres else 200)
    assert [site.finished(run).attempt for run in (id, waiting)] == [1, 1]
    assert site.upload("After the restart")[0] == 201
    site.check()


def test_two_servers_share_one_queue_and_one_takes_over_from_the_other(site):
    # Each would otherwise take the other's worker for dead, if the machine stalled.
    first, _ = site.start(silence_s=600), site.start(silence_s=600)
    held = [site.holding(), site.holding()]
    assert site.worker_of(held[0]) != site.worker_of(held[1])
    others = [site.submit("finish") for _ in range(10)]
    for id in held:
        site.release(id)
    assert {site.finished(id).attempt for id in held + others} == {1}
    held = [site.holding(), site.holding()]
    first.stop()
    for id in held:
        site.release(id)
    assert sorted((run.attempt, run.crashes) for run in map(site.finished, held)) == [
        (1, 0),
        (2, 0),
    ]
    site.check()


@contextmanager
def disk_full(site, writers):
    """Have the system refuse the bytes of uploads and results."""
    if not site.postgres:
        processes = [psutil.Process(pid) for pid in writers]
        before = processes[0].rlimit(psutil.RLIMIT_FSIZE)
        for process in processes:
            process.rlimit(psutil.RLIMIT_FSIZE, (0, before[1]))
        try:
            yield
        finally:
            for process in processes:
                process.rlimit(psutil.RLIMIT_FSIZE, before)
        return
    # Those writes are made to grow a table whose file is the device that is always full.
    name = site.catalogue.url.rpartition("/")[2]
    site.postgres.execute("CREATE UNLOGGED TABLE ballast (weight int)", name)
    [(file,)] = site.postgres.execute("SELECT pg_relation_filepath('ballast')", name)
    path = site.postgres.folder / "data" / file
    path.unlink()
    path.symlink_to("/dev/full")
    site.postgres.execute(
        """CREATE FUNCTION grow() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN INSERT INTO ballast VALUES (1); RETURN NULL; END';
        CREATE TRIGGER grow AFTER INSERT ON survey_files EXECUTE FUNCTION grow();
        CREATE TRIGGER grow AFTER INSERT ON result_parts EXECUTE FUNCTION grow()""",
        name,
    )
    try:
        yield
    finally:
        site.postgres.execute(
            "CREATE OR REPLACE FUNCTION grow() RETURNS trigger LANGUAGE plpgsql "
            "AS 'BEGIN RETURN NULL; END'",
            name,
        )


def test_a_full_disk_refuses_an_upload_whole_and_holds_a_result_until_there_is_room(site):
    site.start()
    id = site.holding()
    with disk_full(site, [site.worker_of(id), site.server._process.pid]):
        status, answer = site.upload("No room")
        assert status == 503
        assert ("No space left" if site.postgres else "disk") in answer["error"]
        site.release(id)
        wait_for(site.file("unstored", id).exists)
        assert site.server.request(f"api/runs/{id}")[1]["state"] == "running"
    assert site.finished(id).attempt == 1
    assert site.upload("Room again")[0] == 201
    site.check()


def test_the_health_check_passes_only_while_a_server_answers(site, monkeypatch):
    monkeypatch.setenv("TELLURIX_PORT", str(site.server.port))
    assert health.trouble() is None
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("TELLURIX_PORT", str(deaf.getsockname()[1]))
        assert "No answer" in health.trouble()
