"""A problem in which the cells of a region have one resistivity each, and that may change."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from engine.conventions import BoolArray, FloatArray
from engine.earth.model import Model
from engine.errors import InputError
from engine.linalg.jacobians import Joined
from engine.problem import Linearization, Problem


class Isotropic:
    """Its parameters are those `kept`: in the region, a cell's first ln ρ stands for the others."""

    def __init__(self, problem: Problem, inside: BoolArray) -> None:
        whole, own = problem.geometry, np.arange(len(inside))
        if (tensors := whole.tensors) is None:
            raise InputError(
                "The model is isotropic already, so there is nothing to test. Invert with "
                "anisotropy set to azimuthal or general first."
            )
        self.tied = inside & ~whole.is_angle
        principal = tensors.number[:3, tensors.cell[self.tied]]
        if not self.tied.any() or (principal < 0).any():
            raise InputError(
                "Some principal resistivities of the region are held, so it cannot be made "
                "isotropic. Leave free_parameters and held_parameters empty for this test."
            )
        leader = own.copy()
        leader[self.tied] = principal[0]
        self._problem, self.kept = problem, leader == own
        self._number = (np.cumsum(self.kept) - 1)[leader]
        self._spread = sparse.csr_array((np.ones(len(own)), (own, self._number)))
        self._slots = tensors.slots
        self.observations = problem.observations
        self.geometry = replace(
            whole.subset(self.kept),
            neighbours=self._number[whole.neighbours],
            neighbour_axis=whole.neighbour_axis,
            stiffness=whole.stiffness,
            tensors=tensors.renumbered(self._number),
        )

    def reduce(self, whole: FloatArray) -> FloatArray:
        """Return the parameters nearest to the wrapped problem's: the region's mean ln ρ."""
        totals = np.bincount(self._number, whole * self._slots)
        return np.asarray(totals / np.bincount(self._number, self._slots))

    def expand(self, parameters: FloatArray) -> FloatArray:
        return np.asarray(parameters[self._number])

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self._problem.predict(self.expand(parameters))

    def linearize(self, parameters: FloatArray) -> Linearization:
        whole = self._problem.linearize(self.expand(parameters))
        return Linearization(whole.predicted, Joined(whole.jacobian, self._spread))

    def model(self, parameters: FloatArray) -> Model:
        return self._problem.model(self.expand(parameters))

    def lay_out(self, values: FloatArray) -> FloatArray:
        return self._problem.lay_out(self.expand(values))
