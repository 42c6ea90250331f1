"""Limits on how often something may be done. Each server counts for itself, in memory."""

import math
import threading
import time
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

from limits import RateLimitItemPerSecond
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from tellurix_db.access.actors import TooOften
from tellurix_engine.prose import count

_MOST_KEYS = 100_000
Clock = Callable[[], float]
Value = TypeVar("Value")


class RateLimiter:
    """Limits the amount used per key in a window of `window_s`, which begins at the first use."""

    def __init__(self, window_s: int) -> None:
        self._window_s, self._lock = window_s, threading.Lock()
        # A moving window would store an entry for each unit, which for uploads is each byte.
        self._limiter = FixedWindowRateLimiter(MemoryStorage())

    def spend(self, limits: Mapping[str, int], rule: str, amount: int = 1) -> None:
        """Charge `amount` to every key, or to none and raise `TooOften` with `rule`."""
        rates = {key: RateLimitItemPerSecond(most, self._window_s) for key, most in limits.items()}
        with self._lock:
            for key, rate in rates.items():
                if not self._limiter.test(rate, key, cost=amount):
                    reset = self._limiter.get_window_stats(rate, key).reset_time
                    raise _wait(rule, reset - time.time())
            for key, rate in rates.items():
                if amount:
                    self._limiter.hit(rate, key, cost=amount)


class Backoff:
    """Doubles the wait after each further failed sign-in, which `limits` has no strategy for.

    A few failures slow one name from one address. Many more slow the address for every name, and
    the name everywhere but where it has signed in before, so a stranger cannot keep its owner out.
    """

    FREE, FREE_SHARED = 4, 20
    LONGEST_S, FORGOTTEN_S = 300.0, 3600.0

    def __init__(self, clock: Clock = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._failures: dict[Hashable, tuple[int, float]] = {}
        self._known_logins: dict[Hashable, bool] = {}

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
                _store_bounded(self._failures, key, (recent + 1, now))

    def succeeded(self, name: str, address: str) -> None:
        with self._lock:
            own, *shared = self._keys(name, address)
            self._failures.pop(own, None)
            _store_bounded(self._known_logins, own, True)
            for key in shared:
                failures, last = self._failures.get(key, (1, 0.0))
                self._failures[key] = failures - 1, last

    def _keys(self, name: str, address: str) -> dict[Hashable, int]:
        name = name.strip().casefold()[:100]
        keys: dict[Hashable, int] = {(name, address): self.FREE, (None, address): self.FREE_SHARED}
        if (name, address) not in self._known_logins:
            keys[name, None] = self.FREE_SHARED
        return keys


def _store_bounded(store: dict[Hashable, Value], key: Hashable, value: Value) -> None:
    """Store a value, and forget the key that has been idle longest if there are too many."""
    store.pop(key, None)
    store[key] = value
    if len(store) > _MOST_KEYS:
        del store[next(iter(store))]


def _wait(rule: str, seconds: float) -> TooOften:
    size, unit = (1, "second") if seconds < 120 else (60, "minute")
    return TooOften(f"{rule} Try again in {count(math.ceil(seconds / size), unit)}.")
