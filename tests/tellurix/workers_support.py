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
from pathlib import Path

from db.catalogue import Catalogue
from engine.errors import InputError
from engine.linalg.threads import thread_count
from tellurix.workers import Dispatcher
from tests.db import samples

FOLDER_VARIABLE = "TELLURIX_TEST_ORDERS"
DEADLINE_S = 180


def folder():
    return Path(os.environ[FOLDER_VARIABLE])


def wait_for(condition):
    deadline = time.monotonic() + DEADLINE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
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
    if order == "kernel":
        # Like compiled code at its worst: it holds the interpreter's lock and never looks up.
        libc = ctypes.PyDLL(None)
        mutex = ctypes.create_string_buffer(128)
        libc.pthread_mutex_lock(mutex)
        libc.pthread_mutex_lock(mutex)
    if order == "hold":
        context.report("Holding", 0.5)
        wait_for(lambda: context.check_cancelled() or (folder() / f"go-{number}").exists())
    return samples.result(data)


def serve(url):
    Dispatcher(Catalogue(url), 2, job=job, warm_up=no_warm_up).start()
    time.sleep(DEADLINE_S)
