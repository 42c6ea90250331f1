"""A real Dask scheduler and two workers, in processes of their own, over TLS on loopback."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, suppress

import dask
import numpy as np
import psutil
import pytest

from tellurix.workers import Dispatcher, cluster_process
from tellurix_db.catalogue import Catalogue
from tellurix_engine import __version__
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute
from tests.db import samples
from tests.engine.appraisal.ensembles import SETTINGS, assert_same_members, conductor
from tests.project import ROOT
from tests.servers import Server
from tests.tellurix.workers import support
from tests.tellurix.workers.bench import Bench, is_gone
from tests.tellurix.workers.support import GREED_BYTES, wait_for

SQUARES = [0, 1, 4, 9, 16, 25]


def certify(folder):
    """Make the certificate of docs/reference/deployment.md, and return the settings that use it."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=tellurix -keyout key.pem"
    subprocess.run([*command.split(), "-out", "cert.pem"], cwd=folder, check=True)
    own = {"cert": str(folder / "cert.pem"), "key": str(folder / "key.pem")}
    tls = {"ca-file": own["cert"], "scheduler": own, "worker": own, "client": own}
    settings = {"distributed": {"comm": {"require-encryption": True, "tls": tls}}}
    (folder / "dask.json").write_text(json.dumps(settings))
    return {f"distributed.comm.tls.{key}": value for key, value in tls.items()}


class Grid(Bench):
    def dask(self, *arguments):
        quiet = ["--protocol", "tls", "--host", "127.0.0.1", "--no-dashboard"]
        quiet += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
        command = [sys.executable, "-m", "dask", *arguments, *quiet]
        with (self.folder / "dask.log").open("a") as log:
            return psutil.Popen(command, cwd=self.folder, env=self.env(), stdout=log, stderr=log)

    def env(self):
        paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        return os.environ | {"DASK_CONFIG": str(self.folder / "dask.json"), "PYTHONPATH": paths}

    def start_cluster(self, port=0):
        size = ["--nthreads", "1", "--memory-limit", str(GREED_BYTES), "--local-directory", "."]
        self.scheduler = self.dask("scheduler", "--port", str(port))
        self.workers = self.dask("worker", "--nworkers", "2", *size)

    def end_cluster(self):
        end(self.workers)
        end(self.scheduler)

    def address(self):
        with suppress(OSError, ValueError):
            return json.loads((self.folder / "scheduler.json").read_text())["address"]

    def serve(self):
        self.start(scheduler=wait_for(self.address), job=support.job_or_engine)

    def at_full_strength(self):
        wait_for(lambda: self.dispatchers[-1]._executor.slots == 2)


def end(process):
    members = [process]
    with suppress(psutil.NoSuchProcess):
        members += process.children(recursive=True)
    for member in members:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


@pytest.fixture(scope="module")
def _grid(tmp_path_factory, postgres):
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(certify(folder)))
        grid = stack.enter_context(Grid(folder, postgres.create()))
        grid.start_cluster()
        stack.callback(grid.end_cluster)
        stack.callback(grid.stop)
        grid.serve()
        yield grid


@pytest.fixture
def grid(_grid):
    _grid.at_full_strength()
    return _grid


@pytest.mark.long
def test_an_ensemble_and_an_inversion_equal_the_local_ones(grid):
    catalogue, (table, model) = grid.catalogue, conductor()
    survey = catalogue.surveys.add("Conductor", [("line.csv", write_table(table).encode())])
    dataset = catalogue.datasets.freeze(survey.id, "Conductor", ProfileSettings(), 0, 0)
    data = catalogue.datasets.data(dataset.id)
    for method, settings in [("ensemble", SETTINGS), ("stitched", {})]:
        run = grid.runs.submit(dataset.id, method, settings, imported=(model, []))
        local = execute(method, data, run.settings, model)
        assert grid.outcome(run.id).state == "finished", grid.log(run.id)
        found = grid.runs.result(run.id)
        # BLAS may sum in another order on another number of threads, in single precision.
        assert_same_members(found.members, local.members, rtol=1e-4)
        values = (result.model.resistivity_ohm_m for result in (found, local))
        np.testing.assert_allclose(*values, rtol=1e-4)


def test_pieces_spread_over_the_workers_and_come_back_in_order(grid):
    id = grid.submit("map hold")
    wait_for(lambda: len(grid.pids("piece", id)) == 2)
    assert len({psutil.Process(pid).ppid() for pid in grid.pids("piece", id)}) == 2
    assert grid.worker_of(id) not in grid.pids("piece", id)
    grid.release(id)
    assert grid.outcome(id).state == "finished"
    assert grid.runs.result(id).arrays["squares"].tolist() == SQUARES


@pytest.mark.long
def test_a_run_keeps_a_part_on_each_worker(grid):
    id = grid.submit("keep")
    assert grid.outcome(id).state == "finished", grid.log(id)
    assert len(set(grid.runs.result(id).arrays["workers"])) == 2


def test_the_refusal_of_a_piece_is_the_run_s_own(grid):
    assert grid.outcome(grid.submit("map refuse")).error == "The fourth piece is empty."


@pytest.mark.long
def test_cancel_ends_a_run_and_its_pieces_inside_their_kernels(grid):
    id = grid.submit("map kernel")
    wait_for(lambda: len(grid.pids("piece", id)) == 2)
    grid.runs.cancel(id)
    wait_for(lambda: all(map(is_gone, grid.pids("piece", id) | grid.pids("job", id))))
    assert (grid.outcome(id).state, grid.outcome(id).crashes) == ("cancelled", 0)


@pytest.mark.long
def test_a_worker_s_memory_limit_refuses_and_stops_runs(grid):
    refused = grid.submit("finish", peak_bytes=2 * GREED_BYTES)
    assert "a run may use 700 MB" in grid.outcome(refused).error
    greedy = grid.outcome(grid.submit("greedy"))
    assert (greedy.state, greedy.attempt) == ("failed", 1)
    assert "more than the 700 MB" in greedy.error


@pytest.mark.long
def test_a_lost_worker_loses_neither_its_run_nor_another_s_pieces(grid):
    held = grid.submit("kernel")
    pid = grid.worker_of(held)
    mapping = grid.submit("map hold")
    wait_for(lambda: len(grid.pids("piece", mapping)) == 2)
    worker = psutil.Process(pid).parent()
    assert worker.pid != psutil.Process(grid.worker_of(mapping)).ppid()
    grid.order(held, "finish")
    worker.kill()
    wait_for(lambda: is_gone(pid))
    grid.release(mapping)
    ends = [grid.outcome(id) for id in (held, mapping)]
    assert [(run.state, run.crashes) for run in ends] == [("finished", 1), ("finished", 0)]
    assert grid.runs.result(mapping).arrays["squares"].tolist() == SQUARES
    samples.assert_same_model(grid.runs.result(held).model, samples.model())


@pytest.mark.long
def test_a_server_that_stops_ends_its_work_and_leaves_the_cluster_to_the_next(grid):
    id = grid.submit("kernel")
    pid = grid.worker_of(id)
    grid.stop()
    wait_for(lambda: is_gone(pid))
    grid.order(id, "finish")
    grid.serve()
    assert (grid.outcome(id).state, grid.outcome(id).crashes) == ("finished", 0)


@pytest.mark.long
def test_serve_sends_runs_to_the_cluster_and_refuses_what_no_worker_can_hold(grid, tmp_path):
    with Server(tmp_path, "--scheduler", grid.address(), env=grid.env()) as server:
        with Catalogue(server.database) as catalogue:
            dataset = samples.add_dataset(catalogue)

        def submit(**settings):
            body = json.dumps({"dataset_id": dataset.id, "settings": settings}).encode()
            return server.request("api/runs", body, {"Content-Type": "application/json"})

        run = server.ended(submit()[1]["id"])
        assert (run["state"], run["summary"]["converged"]) == ("finished", True)
        assert f"Run {run['id']} goes to the Dask worker tls://127.0.0.1:" in server.log
        status, refusal = submit(cells_between_sites=20, layer_growth=1.02, first_layer_m=0.01)
        assert (status, "a run may use 700 MB" in refusal["error"]) == (400, True)
        assert server.stop() == 0
    assert "Traceback" not in server.log


@pytest.mark.long
def test_a_lost_scheduler_loses_no_run(grid, caplog):
    held, port = grid.submit("kernel"), grid.address().rpartition(":")[2]
    pid = grid.worker_of(held)
    grid.order(held, "finish")
    end(grid.scheduler)
    wait_for(lambda: grid.runs.get(held).state == "queued" and is_gone(pid))
    assert "lost its scheduler" in grid.log(held)
    assert "is out of reach" in caplog.text
    later = grid.submit("finish")
    grid.end_cluster()
    (grid.folder / "scheduler.json").unlink()
    grid.start_cluster(port)
    ends = [grid.outcome(id) for id in (held, later)]
    assert [(run.state, run.crashes) for run in ends] == [("finished", 1), ("finished", 0)]


def test_a_machine_that_cannot_do_the_runs_says_why(sqlite_url):
    with pytest.raises(InputError, match=r"Install 0\.0\.0, as on the server"):
        cluster_process.prepare(sqlite_url, support.no_warm_up, "0.0.0", "")
    with pytest.raises(InputError, match=r"SQLite file.*--db postgresql"):
        cluster_process.prepare(sqlite_url, support.no_warm_up, __version__, "another machine")


@pytest.mark.parametrize("address", ["", "http://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_bad_address_is_refused(address, tmp_path, sqlite_url):
    with Bench(tmp_path, sqlite_url) as bench, pytest.raises(InputError, match="tcp://HOST:PORT"):
        Dispatcher(bench.catalogue, 1, address)
