"""What runs in the subprocess that holds one part of a problem: see `cluster_tasks.host`."""

import pickle
from typing import Any

from tellurix_engine.errors import InputError
from tellurix_engine.linalg.threads import set_threads

_part: Any = None


def take(part: Any, threads: int) -> None:
    global _part
    _part = part
    set_threads(threads)


def answer(call: Any) -> bytes:
    """Return the pickled answer of a call on the part, or its `InputError`."""
    try:
        return pickle.dumps(call(_part))
    except InputError as error:
        return pickle.dumps(error)
