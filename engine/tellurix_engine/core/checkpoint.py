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
    predicted: FloatArray
    """A row of each for the last few iterations."""
    search: Json
    """The search's other numbers, such as the weights of those iterations and its target."""
    history: list[Json]
    """An entry for each iteration, from the starting model's to this one."""

    @property
    def iteration(self) -> int:
        return len(self.history) - 1

    def to_bytes(self) -> bytes:
        """Return a zip that `numpy.load` opens."""
        rest, buffer = json.dumps([self.search, self.history], default=float), BytesIO()
        np.savez(buffer, parameters=self.parameters, predicted=self.predicted, rest=np.bytes_(rest))
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(BytesIO(content), allow_pickle=False) as kept:
            return cls(kept["parameters"], kept["predicted"], *json.loads(kept["rest"].item()))
