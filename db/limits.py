"""What one run may take."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from engine.errors import InputError

MEMORY_SHARE = 0.8
"""Of the machine's memory. The rest is for the server and the system."""
LEAST_BYTES = 300_000_000
"""About what a worker holds before it starts a run."""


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
    return max(LEAST_BYTES, int(MEMORY_SHARE * machine_bytes()))


@dataclass(frozen=True)
class Limits:
    """A run that passes either limit is stopped, and fails with the reason."""

    run_seconds: float | None = None
    """Wall-clock time from the start of an attempt. `None` is no limit."""
    run_bytes: int = field(default_factory=default_run_bytes)
    """Resident memory of the run's process, the interpreter and libraries included."""

    def __post_init__(self) -> None:
        if self.run_seconds is not None and not 0 < self.run_seconds < math.inf:
            raise InputError(
                f"A run's time cannot be limited to {self.run_seconds:g} s. Give a positive "
                "time, or leave the limit out."
            )
        if self.run_bytes < LEAST_BYTES:
            raise InputError(
                f"No run fits in {self.run_bytes / 1e9:g} GB of memory. Allow at least "
                f"{LEAST_BYTES / 1e9:g} GB."
            )
