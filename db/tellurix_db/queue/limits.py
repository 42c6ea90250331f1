"""Limits on the time and memory of one run."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from tellurix_engine.core.cost import PROCESS_BYTES, Cost
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count

MEMORY_SHARE = 0.8
"""Of the machine's memory. The rest is for the server and the system."""
MIN_BYTES = 300_000_000
"""About what a worker holds before it starts a run."""
LONG_RUN_S = 60.0
"""A run that is estimated to take this long says so beforehand."""


def machine_bytes(root: Path = Path("/")) -> int:
    """Return the memory of this machine, or that of its container or batch job if less."""
    found = [int(psutil.virtual_memory().total)]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers not in ("", "memory"):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # Not mounted here, or "max".
                    path = root / "sys/fs/cgroup" / controllers / folder / name
                    found.append(int(path.read_text()))
    return min(found)


def default_run_bytes() -> int:
    """Return what all the runs on this machine may hold between them."""
    return max(MIN_BYTES, int(MEMORY_SHARE * machine_bytes()))


@dataclass(frozen=True)
class Limits:
    """A run that passes either limit is stopped, and fails with the reason."""

    run_seconds: float | None = None
    """Wall-clock time from the start of an attempt. `None` is no limit."""
    run_bytes: int | None = None
    """Resident memory of the run's process, libraries included. `None` is what the machine that
    does the work can spare."""

    def __post_init__(self) -> None:
        if self.run_seconds is not None and not 0 < self.run_seconds < math.inf:
            raise InputError(
                f"A run's time cannot be limited to {self.run_seconds:g} s. Give a positive "
                "time, or leave the limit out."
            )
        if self.run_bytes is not None and self.run_bytes < MIN_BYTES:
            raise InputError(
                f"No run fits in {self.run_bytes / 1e9:g} GB of memory. Allow at least "
                f"{MIN_BYTES / 1e9:g} GB."
            )


@dataclass(frozen=True)
class Room:
    """The memory and the threads that the workers can give one run."""

    run_bytes: int
    threads: int = 1


def too_large(cost: Cost, limit_bytes: int, fits: tuple[str, Cost] | None = None) -> str:
    """Return the refusal of a run whose estimate is over the limit, with what would fit.

    `fits` is a smaller run, in words and with its estimate. Without one, a size is extrapolated.
    """
    refusal = (
        f"This run would need about {size_text(cost.peak_bytes)} of memory, for {cost.data:,} data "
        f"at {cost.periods:,} periods and {cost.cells:,} cells, and a run may use "
        f"{size_text(limit_bytes)}."
    )
    if fits:
        words, less = fits
        size = f"{less.cells:,} cells and about {size_text(less.peak_bytes)}"
        return f"{refusal} It would fit with {words}: {size}."
    # All but the process itself grows about in proportion to the cells.
    share = (limit_bytes - PROCESS_BYTES) / max(cost.peak_bytes - PROCESS_BYTES, 1)
    if (cells := int(0.9 * share * cost.cells)) < 100:
        return f"{refusal} Use far fewer sites and periods, or a machine with more memory."
    return (
        f"{refusal} Use a coarser mesh, of about {round(cells, 2 - len(str(cells))):,} cells, or "
        "fewer sites, periods or modes."
    )


def out_of_memory(limit_bytes: int) -> str:
    return (
        f"The run was stopped for using more than the {size_text(limit_bytes)} of memory that a "
        "run may use. Use a coarser mesh, or fewer sites, periods or modes."
    )


def out_of_time(limit_s: float) -> str:
    limit = f"{limit_s:g} s" if limit_s < 120 else f"{limit_s / 60:.4g} minutes"
    return (
        f"The run was stopped after {limit}, the most that a run may take on this server. Use a "
        "coarser mesh, or fewer periods, iterations or members."
    )


def cost_text(cost: Cost) -> str:
    words = f"{time_text(cost.seconds)} on one core, and {size_text(cost.peak_bytes)} of memory."
    if cost.once_seconds >= LONG_RUN_S:
        words += f" Of that, {time_text(cost.once_seconds)} is spent only once for this model."
    return words


def time_text(seconds: float) -> str:
    if (minutes := seconds / 60) < 1:
        return "under a minute"
    number, unit = (minutes, "minute") if minutes < 120 else (minutes / 60, "hour")
    return f"about {count(round(number), unit)}"


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e6:.0f} MB" if size_bytes < 1e9 else f"{size_bytes / 1e9:,.1f} GB"
