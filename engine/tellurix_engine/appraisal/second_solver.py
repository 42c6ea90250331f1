"""The memory of a method that solves for other rows while the model's own fields are held."""

import numpy as np

from tellurix_engine.core.method import Inputs

_CELL_BYTES, _CELL_PERIOD_BYTES = 4500, 220
"""A 3-D solver's work arrays and its fields, with those of the air, for each parameter."""


def solver_bytes(inputs: Inputs) -> int:
    assert inputs.survey
    periods = len(np.unique(inputs.survey.data.period_s))
    return len(inputs.parameters) * (_CELL_BYTES + _CELL_PERIOD_BYTES * periods)
