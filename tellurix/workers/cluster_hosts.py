"""The workers of a Dask cluster as the hosts of a problem's parts.

A part lives as long as its task, and Dask cancels a task whose future is dropped or whose client
has gone. So a run that ends in any way leaves nothing behind.
"""

import pickle
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from tellurix.workers import cluster_client, cluster_tasks, host_process
from tellurix_engine import __version__
from tellurix_engine.core.hosts import Hosts, Part
from tellurix_engine.errors import InputError

WAIT_S, POLL_S = 0.005, 1.0
MAX_LOSSES = 3
"""A part that has lost its host this often stays in the run's own process."""
_BEFORE_PIECES = 10


class ClusterHosts(Hosts):
    def __init__(
        self,
        client: Any,
        warn: Callable[[str], None],
        check_cancelled: Callable[[], None] = lambda: None,
    ) -> None:
        self.client, self.warn, self.check_cancelled = client, warn, check_cancelled
        self.is_used = False
        self._fit: dict[str, bool] = {}
        """Whether each worker has this release."""

    def count(self) -> int:
        return max(1, len(self.workers()))

    def keep(self, parts: Sequence[Part]) -> Callable[[Sequence[Callable[[Part], Any]]], list[Any]]:
        self.is_used = True
        return _Parts(self, [_Place(part) for part in parts])

    def workers(self) -> dict[str, int]:
        """Return the threads of each worker that can be a host, by its address."""
        if self.client.status != "running":
            return {}
        try:
            threads = self.client.nthreads(callback_timeout=cluster_client.ANSWER_S)
            if threads.keys() - self._fit.keys():
                found = cluster_client.releases(self.client)
                self._fit = {at: each == __version__ for at, each in found.items()} | self._fit
        except Exception:  # The scheduler has gone. Dask raises many kinds.
            return {}
        return {address: count for address, count in threads.items() if self._fit.get(address)}

    def submit(self, address: str, key: str, *call: Any) -> Any:
        """Return the future of a task on this worker, or `None` if the scheduler has gone."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            try:
                return self.client.submit(
                    *call, key=key, workers=[address], priority=_BEFORE_PIECES
                )
            except Exception:
                return None

    def by_load(self) -> dict[str, int]:
        """Return `workers`, starting with those that have the fewest tasks for each thread."""
        workers = self.workers()
        try:
            tasks = self.client.processing() if workers else {}
        except Exception:
            return {}
        return dict(sorted(workers.items(), key=lambda w: len(tasks.get(w[0], ())) / w[1]))


@dataclass
class _Place:
    """A part and its host. With no address, its calls are made in this process."""

    part: Any
    address: str = ""
    key: str = ""
    task: Any = None
    losses: int = 0


class _Parts:
    def __init__(self, hosts: ClusterHosts, places: list[_Place]) -> None:
        self._hosts, self._places, self._lock = hosts, places, threading.Lock()

    def __call__(self, calls: Sequence[Callable[[Any], Any]]) -> list[Any]:
        answers: dict[int, Any] = {}
        with self._lock:
            while left := {at: call for at, call in enumerate(calls) if at not in answers}:
                answers |= self._attempt(left)
        return [answers[at] for at in range(len(calls))]

    def _attempt(self, calls: dict[int, Callable[[Any], Any]]) -> dict[int, Any]:
        """Return the answers by the number of the part, but for those whose host is lost."""
        self._find_hosts()
        places, futures = self._places, {}
        try:
            for at, call in calls.items():
                if (place := places[at]).address:
                    work = (
                        cluster_tasks.call_host,
                        place.key,
                        pickle.dumps((host_process.answer, call)),
                    )
                    futures[at] = self._hosts.submit(place.address, _key("solve"), *work)
            answers = {at: call(places[at].part) for at, call in calls.items() if at not in futures}
            return answers | self._gathered(dict(futures))
        finally:
            for future in filter(None, futures.values()):
                future.release()

    def _find_hosts(self) -> None:
        """Give each part that lacks a host a worker that has no other part of this problem."""
        wanting = [each for each in self._places if not each.address and each.losses < MAX_LOSSES]
        taken = {place.address for place in self._places}
        free = [w for w in self._hosts.by_load().items() if w[0] not in taken] if wanting else []
        for place, (address, threads) in zip(wanting, free, strict=False):
            order = pickle.dumps((host_process.take, place.part, threads))
            place.address, place.key = address, _key("host")
            place.task = self._hosts.submit(address, place.key, cluster_tasks.host, order)

    def _gathered(self, futures: dict[int, Any]) -> dict[int, Any]:
        answers, present, poll_at = {}, None, time.monotonic() + POLL_S
        while futures:
            self._hosts.check_cancelled()
            time.sleep(WAIT_S)
            if time.monotonic() > poll_at:
                present, poll_at = self._hosts.workers(), time.monotonic() + POLL_S
            for at, future in list(futures.items()):
                place = self._places[at]
                is_gone = present is not None and place.address not in present
                if is_gone or future is None or place.task is None:
                    self._lose(place, "It is out of reach")
                elif not future.done() and not place.task.done():
                    continue
                else:
                    try:
                        packed = (future if future.done() else place.task).result(
                            cluster_client.ANSWER_S
                        )
                    except Exception as error:
                        self._lose(place, cluster_client.cause(error))
                    else:
                        answers[at] = _unpacked(packed)
                del futures[at]
        return answers

    def _lose(self, place: _Place, reason: str) -> None:
        self._hosts.warn(
            f"The Dask worker {place.address} has lost its periods. {reason:.200}. Another worker "
            "takes them if one is free, or else the run solves them itself."
        )
        if place.task is not None:
            place.task.release()
        place.address, place.task, place.losses = "", None, place.losses + 1


def _key(name: str) -> str:
    return f"tellurix-{name}-{uuid4().hex}"


def _unpacked(packed: bytes) -> Any:
    if isinstance(answer := pickle.loads(packed), InputError):
        raise answer
    return answer
