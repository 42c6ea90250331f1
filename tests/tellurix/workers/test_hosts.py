"""The parts of a problem on the two workers of a Dask cluster on loopback."""

import os
import socket
import subprocess
import sys
import time
from functools import partial

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

import tellurix
from tellurix.api.cluster import hosts_of
from tellurix.workers import cluster_client
from tellurix.workers.cluster_hosts import ClusterHosts
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import Cancelled, InputError
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute
from tests.arrays import COARSE, array
from tests.tellurix.workers import support
from tests.tellurix.workers.bench import Bench, is_gone
from tests.tellurix.workers.support import wait_for

pytestmark = pytest.mark.long
SETTINGS = COARSE | {"max_iterations": 2, "target_rms": 0.1}


@pytest.fixture(scope="module")
def cluster():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as started:
        yield started


@pytest.fixture
def address(cluster):
    cluster.wait_for_workers(2)
    return cluster.scheduler_address


def visit(part):
    """Return the number of calls that the part has had, and its process."""
    part.append(os.getpid())
    return len(part), os.getpid()


def refuse(part):
    raise InputError("It did not converge.")


def die_away_from(home, part):
    return visit(part) if os.getpid() == home else os._exit(1)


def stick(path, part):
    path.touch()
    support.stick()


def freed(answers):
    wait_for(lambda: all(is_gone(pid) for _, pid in answers))


def assert_same(found, local):
    assert found.summary["forward_solves"] == local.summary["forward_solves"]
    # The gradient's parts are summed in another order.
    np.testing.assert_allclose(found.model.resistivity_ohm_m, local.model.resistivity_ohm_m, 1e-4)


def test_an_inversion_and_an_appraisal_equal_the_local_ones(address, caplog):
    local, found = (
        tellurix.invert(array(), scheduler=each, progress=False, **SETTINGS | {"check_mesh": True})
        for each in (None, address)
    )
    assert_same(found, local)
    assert found.summary["mesh_error"] == pytest.approx(local.summary["mesh_error"], rel=1e-3)
    few = {"sites": ["A01"], "modes": ["TE"], "max_base_rms": 100, "progress": False}
    few |= {"solve_distortion": False}
    here, there = (
        tellurix.appraise("spectrum", local, scheduler=each, **few) for each in (None, address)
    )
    assert there.rms == pytest.approx(here.rms, rel=1e-6)
    for name, values in here.arrays.items():
        np.testing.assert_allclose(there.arrays[name], values, 1e-3, 1e-3, err_msg=name)
    said = " ".join(message for name, _, message in caplog.record_tuples if name == "tellurix")
    assert "Dask" not in said
    assert "cluster" not in said


def test_a_server_s_run_spreads_and_resumes_after_a_kill(address, tmp_path, sqlite_url, cluster):
    def hosted():
        tasks = list(cluster.scheduler.tasks.values())
        return [task for task in tasks if task.key.startswith("tellurix-host")]

    with Bench(tmp_path, sqlite_url) as bench:
        catalogue, runs = bench.catalogue, bench.runs
        survey = catalogue.surveys.add("Array", [("array.csv", write_table(array()).encode())])
        dataset = catalogue.datasets.freeze(survey.id, "Array", ProfileSettings(), 0, 0)
        bench.start(scheduler=address, job=execute, warm_up=stay_cold)
        run = runs.submit(dataset.id, "occam", SETTINGS)
        assert bench.outcome(run.id).state == "finished", bench.log(run.id)
        local = execute("occam", catalogue.datasets.data(dataset.id), run.settings)
        assert_same(runs.result(run.id), local)
        wait_for(lambda: not hosted())

        run = runs.submit(dataset.id, "occam", SETTINGS | {"max_iterations": 4})
        wait_for(lambda: len(runs.steps(run.id)) > 2)
        assert len(hosted()) == 2
        [process] = [each for each in psutil.Process().children(True) if is_at_work(each)]
        process.kill()
        assert (bench.outcome(run.id).state, runs.get(run.id).crashes) == ("finished", 1)
        assert "Resuming after iteration" in bench.log(run.id)
        assert "Dask" not in bench.log(run.id)
        history = runs.result(run.id).summary["history"]
        assert [step.rms for step in runs.steps(run.id)] == [entry["rms"] for entry in history]
        assert not runs.result(run.id).arrays
        wait_for(lambda: not hosted())


def stay_cold(on_compile):
    """Leave the kernels alone."""


def is_at_work(process):
    """Whether it is a run's process, the only kind that connects to the scheduler."""
    is_ours = not is_gone(process.pid) and "cluster_process" in " ".join(process.cmdline())
    return is_ours and process.net_connections("tcp")


def test_parts_stay_on_their_workers_until_they_are_dropped(address):
    with hosts_of(address) as hosts:
        assert hosts.count() == 2
        call, other = hosts.keep([[], []]), hosts.keep([[]])
        first, kept = call([visit] * 2), other([visit])
        assert len({psutil.Process(pid).ppid() for _, pid in first}) == 2
        assert call([visit] * 2) == [(2, pid) for _, pid in first]
        with pytest.raises(InputError, match=r"^It did not converge\.$"):
            other([refuse])
        assert other([visit]) == [(2, kept[0][1])]
        del call
        freed(first)
    freed(kept)


def test_a_lost_part_moves_and_at_last_comes_home(address, caplog):
    with hosts_of(address) as hosts:
        call = hosts.keep([[]])
        [(_, pid)] = call([visit])
        psutil.Process(pid).parent().kill()
        [(calls, moved)] = call([visit])
        assert (calls, moved in (pid, os.getpid())) == (1, False)
        assert "has lost its periods" in caplog.text
        assert call([partial(die_away_from, os.getpid())]) == [(1, os.getpid())]


def test_a_cancel_ends_a_part_inside_its_kernel(address, tmp_path):
    def check_cancelled():
        if (tmp_path / "stuck").exists():
            raise Cancelled

    with cluster_client.checked_client(address) as client:
        call = ClusterHosts(client, pytest.fail, check_cancelled).keep([[]])
        answers = call([visit])
        with pytest.raises(Cancelled):
            call([partial(stick, tmp_path / "stuck")])
        freed(answers)


def be_killed(address):
    with hosts_of(address) as hosts:
        call = hosts.keep([[]])
        print(call([visit])[0][1], flush=True)
        time.sleep(support.DEADLINE_S)


def test_a_run_that_is_killed_frees_its_parts(address):
    code = f"from {__name__} import be_killed; be_killed({address!r})"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        pid = int(process.stdout.readline())
        process.kill()
    freed([(1, pid)])


def test_a_lost_scheduler_leaves_the_parts_at_home():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        hosts_of(cluster.scheduler_address) as hosts,
    ):
        call = hosts.keep([[]])
        answers = call([visit])
        cluster.sync(cluster.scheduler.close)
        assert call([visit]) == [(1, os.getpid())]
        freed(answers)


def test_a_cluster_that_cannot_serve_is_refused(address, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nowhere = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for given, refusal in [
            (nowhere, "is out of reach"),
            ("tcp://127.0.0.1:port", "tcp://HOST:PORT"),
        ]:
            with pytest.raises(InputError, match=refusal):
                tellurix.invert(array(), scheduler=given, **SETTINGS)
    monkeypatch.setattr(cluster_client, "__version__", "0.0.0")
    with pytest.raises(InputError, match=r"worker .* has Tellurix .* Install 0\.0\.0 there"):
        tellurix.invert(array(), scheduler=address, **SETTINGS)
