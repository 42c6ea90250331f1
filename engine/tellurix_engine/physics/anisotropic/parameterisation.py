"""The parameterisation of an anisotropic model: which of each cell's six numbers are free."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.anisotropy.numbering import Numbering
from tellurix_engine.earth.anisotropy.tensors import STRIKE, nearest_angles
from tellurix_engine.earth.model import Model

_MAX_RADIANS = 100.0


@dataclass(frozen=True, eq=False)
class Parameterisation:
    """The map six = offset + parameters[number] for the earth cells, where number is not −1."""

    like: Model
    number: IntArray
    """[6][earth cell]: the parameter index, or −1 where the value is held fixed."""
    offset: FloatArray
    penalty: tuple[float, float, float] | None = None
    """The penalty weights of `Numbering`, or `None` if each cell has one parameter."""

    @classmethod
    def of_levels(cls, like: Model) -> Self:
        """Give each cell one parameter, its mean ln ρ. Its ratios and axes stay as they are."""
        six = like.six[:, like.is_earth]
        six[:STRIKE] -= six[:STRIKE].mean(axis=0)
        number = np.where(np.arange(6)[:, None] < STRIKE, np.arange(six.shape[1]), -1)
        return cls(like, number, six)

    @classmethod
    def of(
        cls, like: Model, free: BoolArray, same: IntArray, penalty: tuple[float, float, float]
    ) -> Self:
        """Number the `free` entries of [6][earth cell]. Each is tied to the one `same` names."""
        own = free & (same == np.arange(6)[:, None])
        number = np.where(own, np.cumsum(own).reshape(own.shape) - 1, -1)
        number = np.take_along_axis(number, same, axis=0)
        return cls(like, number, np.where(number < 0, like.six[:, like.is_earth], 0.0), penalty)

    @cached_property
    def geometry(self) -> Geometry:
        """The parameters' geometry. Each of the six has its own links, so tied ones get several."""
        cells = Geometry.of(self.like)
        if self.penalty is None:
            return cells
        tensors = Numbering(self.number, self.penalty)
        links = self.number[:, cells.neighbours]
        is_link = (links >= 0).all(axis=-1)
        cell, is_angle = tensors.cell, tensors.quantity >= STRIKE
        return replace(
            cells,
            centres_m=cells.centres_m[cell],
            sizes_m=cells.sizes_m[cell],
            neighbours=links[is_link],
            neighbour_axis=cells.neighbour_axis[np.nonzero(is_link)[1]],
            lower=np.where(is_angle, -_MAX_RADIANS, cells.lower[cell]),
            upper=np.where(is_angle, _MAX_RADIANS, cells.upper[cell]),
            tensors=tensors,
        )

    def six(self, parameters: FloatArray) -> FloatArray:
        """Return the six numbers of each earth cell, as [6][earth cell]."""
        return np.asarray(self.offset + np.append(parameters, 0.0)[self.number])

    def parameters(self, model: Model) -> FloatArray:
        """Return the parameters that come nearest to a model, on this mesh or another."""
        like = self.like
        six = model.sampled_on(like.mesh).six
        # Where that model has air and this one has not, take the first ground beneath.
        ground = six[:, np.isnan(six[0]).argmin(axis=0), np.arange(six.shape[2])]
        six = np.where(np.isnan(six), ground[:, None], six)[:, like.is_earth]
        if model is not like:
            six = nearest_angles(six, like.six[:, like.is_earth])
        free = self.number >= 0
        totals = np.bincount(self.number[free], (six - self.offset)[free])
        return np.asarray(totals / np.bincount(self.number[free]))

    def model(self, parameters: FloatArray) -> Model:
        six = np.full((6, *self.like.mesh.shape), np.nan)
        six[:, self.like.is_earth] = self.six(parameters)
        return Model.of_six(self.like.mesh, six, self.like.frame)

    def lay_out(self, values: FloatArray) -> FloatArray:
        """Give each cell the mean over those of its principal resistivities that have a value."""
        own = np.append(values, np.nan)[self.number[:STRIKE]]
        cells = np.full(self.like.mesh.shape, np.nan)
        cells[self.like.is_earth] = np.ma.masked_invalid(own).mean(axis=0).filled(np.nan)
        return cells
