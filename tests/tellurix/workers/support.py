"""Jobs that tests can steer, and a small server to kill.

A job reads its orders from a folder, where it also leaves its process id. Which orders it reads
is the run's `max_iterations`.
"""

import ctypes
import json
import os
import signal
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from sqlalchemy import Engine, event

from tellurix.workers import Dispatcher
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import Unavailable
from tellurix_db.queue.queue import Queue
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.threads import thread_count
from tellurix_engine.runs.request import execute
from tests.db import samples

FOLDER_VARIABLE = "TELLURIX_TEST_ORDERS"
DEADLINE_S = 180
GREED_BYTES = 700_000_000


def folder():
    return Path(os.environ[FOLDER_VARIABLE])


def wait_for(condition):
    deadline, pause_s = time.monotonic() + DEADLINE_S, 0.02
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause_s)
        # Workers have a low priority, so on a busy machine eager asking starves them.
        pause_s = min(1.1 * pause_s, 0.25)
    return value


def no_warm_up(on_compile):
    """Leave the kernels alone, and leave a trace of this process."""
    (folder() / f"warm-{os.getpid()}").touch()


def slow_warm_up(on_compile):
    no_warm_up(on_compile)
    if not (folder() / "compiled").exists():
        on_compile()
        wait_for((folder() / "compiled").exists)


def job(method, data, settings, model, reference, context):
    number = settings["max_iterations"]
    order = (folder() / f"order-{number}").read_text()
    context.report("First step", 0.25, samples.step(1))
    facts = {"threads": thread_count(), "nice": os.nice(0), "panel": "panel" in sys.modules}
    (folder() / f"facts-{number}").write_text(json.dumps(facts))
    (folder() / f"job-{number}-{os.getpid()}").touch()
    if order == "refuse":
        raise InputError("The region is empty. Draw it again.")
    if order == "break":
        raise ZeroDivisionError("no cells")
    if order == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if order == "die writing":
        die_before_committing("INSERT INTO result_parts")
    if order == "greedy":
        _held = b"x" * GREED_BYTES
    if order in ("greedy", "kernel"):
        # Between heartbeats: one that is caught halfway keeps SQLite's write lock from everybody.
        with context._lock:
            stick()
    if order.startswith("map"):
        numbers = list(context.map(partial(piece, number, order), range(6)))
        return samples.result(data, arrays={"squares": np.array(numbers)})
    if order == "keep":
        hosts = context.hosts()
        workers = hosts.keep([None] * hosts.count())([parent_of] * hosts.count())
        return samples.result(data, arrays={"workers": np.array(workers)})
    if order == "hold":
        context.report("Holding", 0.5)
        wait_for(lambda: context.check_cancelled() or (folder() / f"go-{number}").exists())
        trace_finish(number)
    return samples.result(data)


def parent_of(part):
    return os.getppid()


def stick():
    """Be compiled code at its worst: hold the interpreter's lock, and never look up."""
    libc = ctypes.PyDLL(None)
    mutex = ctypes.create_string_buffer(128)
    libc.pthread_mutex_lock(mutex)
    libc.pthread_mutex_lock(mutex)


def piece(number, order, index):
    (folder() / f"piece-{number}-{os.getpid()}").touch()
    if order == "map kernel":
        stick()
    if order == "map refuse" and index == 3:
        raise InputError("The fourth piece is empty.")
    if order == "map hold":
        wait_for((folder() / f"go-{number}").exists)
    return index**2


def trace_finish(number, finish=Queue.finish):
    """Leave a trace when this process tries to store a result, and when it cannot."""

    def traced(*arguments):
        (folder() / f"storing-{number}").touch()
        try:
            return finish(*arguments)
        except Unavailable:
            (folder() / f"unstored-{number}").touch()
            raise

    Queue.finish = traced


def die_before_committing(statement):
    """Have this process killed when a transaction that holds the statement is all but done."""

    @event.listens_for(Engine, "after_cursor_execute")
    def note(connection, cursor, text, *others):
        if text.startswith(statement):
            event.listen(connection, "commit", lambda _: os.kill(os.getpid(), signal.SIGKILL))


def job_or_engine(method, *arguments):
    """Steer the runs of `occam`, and really do all others."""
    return (job if method == "occam" else execute)(method, *arguments)


def die_uploading(url):
    """Be a server that starts a run, accepts one upload, and is killed while it writes another."""
    catalogue = Catalogue(url)
    catalogue.queue.claim()
    catalogue.surveys.add("Accepted", [samples.table_file()])
    die_before_committing("INSERT INTO survey_files")
    # Larger than SQLite's cache, so that part of it has reached the disk.
    catalogue.surveys.add("Torn", [samples.table_file(), ("photo.jpg", os.urandom(4_000_000))])


def serve(url):
    Dispatcher(Catalogue(url), 2, job=job, warm_up=no_warm_up).start()
    time.sleep(DEADLINE_S)
