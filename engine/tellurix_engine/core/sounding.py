"""The problem interface for one place, where any layered earth may be tried, and many at a time.

A layered model's parameters are ln ρ of each of its n layers, then ln h of all but the last.
"""

from typing import Protocol

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.problem import CellParameters, Linearization, Observations
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M, Model
from tellurix_engine.linalg.jacobians import DenseJacobian


class Sounding(Protocol):
    """A solver for layered earths, with the data that it should explain."""

    @property
    def data(self) -> DataTable: ...

    @property
    def observations(self) -> Observations: ...

    @property
    def logarithms(self) -> Observations:
        """The same data as logarithms of amplitude and as phases, with the label `kind`."""

    def respond(
        self, models: FloatArray, logarithmic: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """Return values [model][real] and slopes [model][real][parameter], in either form."""


def layer_parameters(model: Model) -> FloatArray:
    """Return the parameters of a layered model."""
    return np.asarray(np.log(np.append(model.resistivity_ohm_m, model.thickness_m)))


def layered_model(parameters: FloatArray) -> Model:
    """Return the layered model that has these parameters."""
    resistivity, thickness = np.split(np.exp(parameters), [(len(parameters) + 1) // 2])
    return Model.layered(thickness, np.clip(resistivity, *RESISTIVITY_RANGE_OHM_M))


def response(sounding: Sounding, model: Model) -> FloatArray:
    """Return a layered model's prediction."""
    return np.asarray(sounding.respond(layer_parameters(model)[None])[0][0])


class FixedLayers(CellParameters):
    """A sounding as a `Problem`: the interfaces are those of a model, and only ln ρ is free."""

    def __init__(self, sounding: Sounding, like: Model) -> None:
        super().__init__(Model(like.mesh, like.resistivity_ohm_m))
        self._sounding, self.observations = sounding, sounding.observations
        self._log_thickness = np.log(like.thickness_m)

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self.linearize(parameters).predicted

    def linearize(self, parameters: FloatArray) -> Linearization:
        values, slopes = self._sounding.respond(np.append(parameters, self._log_thickness)[None])
        return Linearization(values[0], DenseJacobian(slopes[0, :, : len(parameters)]))
