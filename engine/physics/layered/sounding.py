"""The data of one place, magnetotelluric or direct-current or both, over layered earths."""

import numpy as np

from engine.conventions import FloatArray
from engine.data.table import DC, DataTable
from engine.physics.layered.direct_current import DirectCurrent
from engine.physics.layered.plane_wave import PlaneWave
from engine.problem import Observations


class LayeredSounding:
    """Answers every row of a table as if all its sites stood on the same layers."""

    def __init__(self, data: DataTable) -> None:
        self.data = data
        self.observations = Observations.of(data)
        is_dc = data.has(DC)
        self._parts: list[PlaneWave | DirectCurrent] = [
            physics(data.select(rows))
            for physics, rows in ((PlaneWave, ~is_dc), (DirectCurrent, is_dc))
            if rows.any()
        ]
        self._order = np.argsort(np.argsort(is_dc[data.real_row], kind="stable"))
        values, errors, kinds = (
            np.concatenate([getattr(part, name) for part in self._parts])[self._order]
            for name in ("log_values", "log_errors", "kinds")
        )
        self.logarithms = Observations(values, errors, {**self.observations.labels, "kind": kinds})

    def respond(
        self, models: FloatArray, logarithmic: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        models = np.ascontiguousarray(models, dtype=np.float64)
        answers = [part.respond(models, logarithmic) for part in self._parts]
        if len(answers) == 1:
            return answers[0]
        values, slopes = (np.hstack(both)[:, self._order] for both in zip(*answers, strict=True))
        return values, slopes
