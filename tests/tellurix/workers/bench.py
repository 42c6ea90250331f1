"""A catalogue, its dispatchers, and the folder through which jobs are steered."""

import itertools
from dataclasses import replace

import psutil
import pytest

from tellurix.workers import Dispatcher
from tellurix_db.catalogue import Catalogue
from tellurix_engine.runs.job import Job
from tests.db import samples
from tests.tellurix.workers import support
from tests.tellurix.workers.support import wait_for


class Bench:
    def __init__(self, folder, url):
        self.folder = folder
        self.catalogue = Catalogue(url)
        self.runs = self.catalogue.runs
        self.dataset = samples.add_dataset(self.catalogue)
        self.dispatchers = []
        self._counter = itertools.count(1)
        self._numbers, self._costs = {}, {}
        self._patch = pytest.MonkeyPatch()

    def __enter__(self):
        estimate = Job.cost

        def as_told(job, threads=1):
            is_told = job.method.name == "occam"
            told = self._costs.get(job.settings.max_iterations, {}) if is_told else {}
            return replace(estimate(job, threads), **told)

        self._patch.setattr(Job, "cost", as_told)
        self._patch.setenv(support.FOLDER_VARIABLE, str(self.folder))
        return self

    def __exit__(self, *exception):
        self.stop()
        self.catalogue.close()
        self._patch.undo()

    def start(self, workers=1, **options):
        options = {"job": support.job, "warm_up": support.no_warm_up} | options
        self.dispatchers.append(Dispatcher(self.catalogue, workers, **options))
        self.dispatchers[-1].start()
        return self.dispatchers[-1]

    def stop(self):
        while self.dispatchers:
            self.dispatchers.pop().stop()

    def submit(self, order, settings=(), **cost):
        """Queue a run that follows an order. `cost` replaces parts of its estimate."""
        number = next(self._counter)
        self._costs[number] = cost
        (self.folder / f"order-{number}").write_text(order)
        run = self.runs.submit(
            self.dataset.id, "occam", {"max_iterations": number, **dict(settings)}, f"Job {number}"
        )
        self._numbers[run.id] = number
        return run.id

    def file(self, kind, id):
        return self.folder / f"{kind}-{self._numbers[id]}"

    def order(self, id, order):
        self.file("order", id).write_text(order)

    def release(self, id):
        self.file("go", id).touch()

    def pids(self, kind, id=None):
        prefix = kind if id is None else self.file(kind, id).name
        return {int(path.name.rpartition("-")[2]) for path in self.folder.glob(f"{prefix}-*")}

    def worker_of(self, id):
        [pid] = wait_for(lambda: self.pids("job", id))
        return pid

    def holding(self):
        """Return a run that is at work, and will finish when it is released."""
        id = self.submit("hold")
        wait_for(lambda: self.runs.get(id).message == "Holding")
        return id

    def outcome(self, id):
        wait_for(lambda: self.runs.get(id).state.is_over)
        return self.runs.get(id)

    def log(self, id):
        return "\n".join(line.text for line in self.runs.log(id))


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
