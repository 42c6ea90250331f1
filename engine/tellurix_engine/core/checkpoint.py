"""What a long inversion needs to go on after a crash."""

import json
from dataclasses import dataclass
from io import BytesIO
from typing import Self

import numpy as np

from tellurix_engine.conventions import FloatArray, Json


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The state after an iteration. It holds only for the same data, settings and start."""

    parameters: FloatArray
    alpha: float | None
    history: list[Json]
    """An entry for each iteration, from the starting model's to this one."""
    forward_solves: int

    @property
    def iteration(self) -> int:
        return len(self.history) - 1

    def to_bytes(self) -> bytes:
        """Return a zip that `numpy.load` opens."""
        rest, buffer = [self.alpha, self.history, self.forward_solves], BytesIO()
        np.savez(
            buffer, parameters=self.parameters, rest=np.bytes_(json.dumps(rest, default=float))
        )
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(BytesIO(content), allow_pickle=False) as arrays:
            return cls(arrays["parameters"], *json.loads(arrays["rest"].item()))
