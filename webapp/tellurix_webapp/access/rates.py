"""Limits on how often something may be done. Each server counts for itself, in memory."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

from tellurix_db.access.actors import TooOften
from tellurix_engine.prose import count

_MOST_KEYS = 100_000
Clock = Callable[[], float]
Value = TypeVar("Value")


class Allowance:
    """So much in any stretch of `window_s`, for each key."""

    def __init__(self, window_s: float, clock: Clock = time.monotonic) -> None:
        self._window_s, self._clock, self._lock = window_s, clock, threading.Lock()
        self._spent: dict[Hashable, deque[tuple[float, int]]] = {}

    def spend(self, limits: Mapping[Hashable, int], rule: str, amount: int = 1) -> None:
        """Charge every key, or none and raise `TooOften` with the rule and the wait."""
        with self._lock:
            now = self._clock()
            books = {key: self._spent.get(key, deque()) for key in limits}
            for key, book in books.items():
                while book and book[0][0] <= now - self._window_s:
                    book.popleft()
                excess = sum(size for _, size in book) + amount - limits[key]
                for when, size in book:
                    if 0 < excess <= size:
                        raise _wait(rule, when + self._window_s - now)
                    excess -= size
                if excess > 0:
                    raise TooOften(rule)
            for key, book in books.items():
                book.append((now, amount))
                _keep(self._spent, key, book)


class Backoff:
    """Makes each further failed sign-in wait twice as long.

    A few failures slow one name from one address. Many more slow the address for every name, and
    the name everywhere but where it has signed in before, so a stranger cannot keep its owner out.
    """

    FREE, FREE_ACROSS = 4, 20
    LONGEST_S, FORGOTTEN_S = 300.0, 3600.0

    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._failures: dict[Hashable, tuple[int, float]] = {}
        self._familiar: dict[Hashable, bool] = {}

    def attempt(self, name: str, address: str) -> None:
        """Raise `TooOften`, or count a failure in advance, so that parallel guesses count too."""
        with self._lock:
            now, keys = self._clock(), self._keys(name, address)
            found = {key: self._failures.get(key, (0, now)) for key in keys}
            for key, (failures, last) in found.items():
                pause_s = min(2.0 ** min(failures - keys[key], 20), self.LONGEST_S)
                if failures > keys[key] and now < last + pause_s:
                    raise _wait("There have been too many failed sign-ins.", last + pause_s - now)
            for key, (failures, last) in found.items():
                recent = failures if now < last + self.FORGOTTEN_S else 0
                _keep(self._failures, key, (recent + 1, now))

    def succeeded(self, name: str, address: str) -> None:
        with self._lock:
            own, *shared = self._keys(name, address)
            self._failures.pop(own, None)
            _keep(self._familiar, own, True)
            for key in shared:
                failures, last = self._failures.get(key, (1, 0.0))
                self._failures[key] = failures - 1, last

    def _keys(self, name: str, address: str) -> dict[Hashable, int]:
        name = name.strip().casefold()[:100]
        keys: dict[Hashable, int] = {(name, address): self.FREE, (None, address): self.FREE_ACROSS}
        if (name, address) not in self._familiar:
            keys[name, None] = self.FREE_ACROSS
        return keys


def _keep(book: dict[Hashable, Value], key: Hashable, value: Value) -> None:
    """Store a value, and forget the key that has been idle longest if there are too many."""
    book.pop(key, None)
    book[key] = value
    if len(book) > _MOST_KEYS:
        del book[next(iter(book))]


def _wait(rule: str, seconds: float) -> TooOften:
    size, unit = (1, "second") if seconds < 120 else (60, "minute")
    return TooOften(f"{rule} Try again in {count(math.ceil(seconds / size), unit)}.")
