"""Times in units of the yardstick S, and peak memory."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Generic, TypeVar

import numpy as np

from benchmarks import standard_problem as standard
from tellurix_engine.linalg.threads import available_cores, set_threads

Answer = TypeVar("Answer")
_yardstick = cache(standard.yardstick)


@dataclass(frozen=True)
class Timing(Generic[Answer]):
    answer: Answer
    seconds: float
    in_s: float

    def __str__(self) -> str:
        ratio = f"S / {1 / self.in_s:.1f}" if self.in_s < 0.2 else f"{self.in_s:.3g} S"
        return f"{self.seconds:.3g} s, {ratio}"


def timed(
    work: Callable[[], Answer], threads: int = 1, rounds: int = 1, repeats: int = 1
) -> Timing[Answer]:
    """Return the median of some rounds. S is timed on both sides of each, so that drift cancels."""

    def unit() -> float:
        set_threads(1)
        return standard.seconds(_yardstick(), 3)

    times, units = [], [unit()]
    for _ in range(rounds):
        set_threads(min(threads, available_cores()))
        started = time.perf_counter()
        for _ in range(repeats):
            answer = work()
        times.append((time.perf_counter() - started) / repeats)
        units.append(unit())
    ratios = 2 * np.array(times) / np.add(units[1:], units[:-1])
    return Timing(answer, float(np.median(times)), float(np.median(ratios)))


def gains_from_two_cores(work: Callable[[], object], rounds: int) -> tuple[float, float]:
    """Return the median gains from two threads, and from two processes that each do all the work.

    The processes share nothing but the machine, so theirs is the most that threads could gain.
    """
    times = []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:

        def side_by_side(*threads: int) -> float:
            return float(np.mean(list(pool.map(partial(_seconds_on, work), threads))))

        side_by_side(1, 1)
        for _ in range(rounds):
            times.append([side_by_side(2), side_by_side(1), side_by_side(1, 1) / 2])
    threads, alone, processes = np.transpose(times)
    return float(np.median(alone / threads)), float(np.median(alone / processes))


def _seconds_on(work: Callable[[], object], threads: int) -> float:
    set_threads(min(threads, available_cores()))
    return standard.seconds(work)


def peak_memory_mb() -> float:
    """Return the most memory that this process has held so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def on_its_own(work: Callable[..., Answer], *arguments: Any) -> Answer:
    """Do some work in a new process, so that the peak of memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def heading(*names: str) -> None:
    """Begin a Markdown table."""
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
