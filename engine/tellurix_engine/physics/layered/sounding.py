"""The data of one place, magnetotelluric, direct-current or airborne, over layered earths."""

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.problem import Observations
from tellurix_engine.data.table import COILS, DC, DataTable
from tellurix_engine.physics.layered.coils import Coils
from tellurix_engine.physics.layered.direct_current import DirectCurrent
from tellurix_engine.physics.layered.plane_wave import PlaneWave

_Part = PlaneWave | DirectCurrent | Coils
_KINDS: tuple[type[_Part], ...] = (PlaneWave, DirectCurrent, Coils)


class LayeredSounding:
    """Predicts every row of a table as if all its sites stood on the same layers."""

    def __init__(self, data: DataTable) -> None:
        self.data = data
        self.observations = Observations.of(data)
        kind = data.has(DC) + 2 * data.has(*COILS)
        self._parts: list[_Part] = [
            physics(data.select(kind == index))
            for index, physics in enumerate(_KINDS)
            if index in kind
        ]
        self._order = np.argsort(np.argsort(kind[data.real_row], kind="stable"))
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
