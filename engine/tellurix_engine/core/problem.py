"""The problem interface: all that an inversion or an appraisal may know of the physics.

Parameters are natural logarithms or radians, and data are real numbers. Locks and limits wrap a
problem and are problems themselves.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray, IntArray
from tellurix_engine.core.hosts import Hosts
from tellurix_engine.data.table import COILS, COMPLEX_COMPONENTS, DataTable
from tellurix_engine.earth.anisotropy.numbering import Numbering
from tellurix_engine.earth.anisotropy.tensors import STRIKE
from tellurix_engine.earth.model import RESISTIVITY_RANGE_OHM_M, Model
from tellurix_engine.linalg.jacobians import Columns
from tellurix_engine.linalg.jacobians import Jacobian as Jacobian


@dataclass(frozen=True, eq=False)
class Observations:
    """The real numbers to fit, their standard deviations, and what each one is."""

    values: FloatArray
    errors: FloatArray
    labels: Mapping[str, AnyArray]
    """For magnetotellurics: `site`, `period_s`, `component` and `part`. The parts of a complex
    datum are real and imag or, of its logarithm, amplitude and phase."""

    @classmethod
    def of(cls, data: DataTable) -> Self:
        """Return the real numbers of a table."""
        row = data.real_row
        part = np.where(
            data.is_logarithm[row],
            np.where(data.real_is_imag, "phase", "amplitude"),
            np.where(data.real_is_imag, "imag", "real"),
        )
        labels = {
            "site": data.site_name[row],
            "period_s": data.period_s[row],
            "component": data.component[row],
            "part": np.where(data.has(*COMPLEX_COMPONENTS, *COILS)[row], part, ""),
        }
        return cls(data.to_reals(), data.real_error, labels)

    def residuals(self, predicted: FloatArray) -> FloatArray:
        """Return (observed − predicted) / error."""
        return (self.values - predicted) / self.errors

    def rms(self, predicted: FloatArray) -> float:
        """Return the root mean square of the residuals."""
        return float(np.sqrt(np.mean(self.residuals(predicted) ** 2)))


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where each parameter lies, which parameters touch, and how far each may go."""

    axes: tuple[str, ...]
    """The names of the coordinates, such as ("y", "z")."""
    centres_m: FloatArray
    """[parameter][axis]."""
    sizes_m: FloatArray
    """[parameter][axis]."""
    neighbours: IntArray
    """[pair][2]: the parameters whose cells share a face."""
    neighbour_axis: IntArray
    """[pair]: the axis along which the two follow one another."""
    lower: FloatArray
    upper: FloatArray
    stiffness: FloatArray | None = None
    """[pair]: how much more than usual the two should be alike, if any should."""
    tensors: Numbering | None = None
    """Without these, each parameter is a cell's ln ρ."""

    @staticmethod
    def of(model: Model) -> "Geometry":
        """Return the geometry of a parameter for each of a model's free cells."""
        edges = model.mesh.edges_by_axis
        cell = np.arange(model.resistivity_ohm_m.size).reshape(model.resistivity_ohm_m.shape)
        pairs = [
            np.column_stack([np.delete(cell, end, -1 - axis).ravel() for end in (-1, 0)])
            for axis in range(len(edges))
        ]
        lowest, highest = np.log(RESISTIVITY_RANGE_OHM_M)
        cells = Geometry(
            axes=tuple(edges),
            centres_m=model.mesh.centres_m.reshape(cell.size, -1),
            sizes_m=model.mesh.sizes_m.reshape(cell.size, -1),
            neighbours=np.concatenate(pairs),
            neighbour_axis=np.repeat(np.arange(len(edges)), [len(part) for part in pairs]),
            lower=np.full(cell.size, lowest),
            upper=np.full(cell.size, highest),
        ).subset(model.is_free.ravel())
        if not (domains := model.domains) or not domains.links:
            return cells
        factors = domains.smoothing(*domains.number[model.is_free][cells.neighbours.T])
        return replace(cells, stiffness=factors).without_links(factors == 0)

    def __len__(self) -> int:
        return len(self.centres_m)

    @property
    def is_angle(self) -> BoolArray:
        if self.tensors is None:
            return np.zeros(len(self), dtype=np.bool_)
        return self.tensors.quantity >= STRIKE

    @property
    def dimensions(self) -> int:
        """Count z, and the other axes along which there are several cells."""
        return 1 + int(np.count_nonzero(np.ptp(self.centres_m[:, :-1], axis=0)))

    @property
    def cell(self) -> IntArray:
        """[parameter]: the same number for those of one cell."""
        return np.arange(len(self)) if self.tensors is None else self.tensors.cell

    def uniform(self, parameters: FloatArray, level: float | None = None) -> FloatArray:
        """Return an isotropic half-space, at this ln ρ or the median, with the median angles."""
        values = np.full(len(self), level or 0.0)
        if level is None and not self.is_angle.all():
            values[:] = np.median(parameters[~self.is_angle])
        if self.tensors:
            quantity = self.tensors.quantity
            for angle in np.unique(quantity[self.is_angle]):
                values[quantity == angle] = np.median(parameters[quantity == angle])
        return values

    def subset(self, keep: BoolArray) -> "Geometry":
        """Return the geometry of some parameters. They have no neighbours among the rest."""
        pairs, number = keep[self.neighbours].all(axis=1), np.where(keep, np.cumsum(keep) - 1, -1)
        return Geometry(
            axes=self.axes,
            centres_m=self.centres_m[keep],
            sizes_m=self.sizes_m[keep],
            neighbours=number[self.neighbours[pairs]],
            neighbour_axis=self.neighbour_axis[pairs],
            lower=self.lower[keep],
            upper=self.upper[keep],
            stiffness=None if self.stiffness is None else self.stiffness[pairs],
            tensors=self.tensors and self.tensors.renumbered(number),
        )

    def without_links(self, cut: BoolArray) -> "Geometry":
        """Return the geometry in which these pairs are no longer neighbours."""
        return replace(
            self,
            neighbours=self.neighbours[~cut],
            neighbour_axis=self.neighbour_axis[~cut],
            stiffness=None if self.stiffness is None else self.stiffness[~cut],
        )

    def clip(self, parameters: FloatArray) -> FloatArray:
        """Return the nearest parameters within the limits."""
        return np.clip(parameters, self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class Linearization:
    """A model's true response, and the derivatives there."""

    predicted: FloatArray
    jacobian: Jacobian


@dataclass
class SolverControl:
    """What a method may ask of an iterative solver. A direct solver ignores it."""

    tolerance: float | None = None
    """The relative residual that is enough, if not the solver's own."""
    warm_start: bool = False
    """Whether to start from the last fields, which changes a response within the tolerance."""
    check_cancelled: Callable[[], None] | None = None
    """Called between iterations. It raises to stop the solve."""
    hosts: Hosts = field(default_factory=Hosts)

    @contextmanager
    def warm(self) -> Iterator[None]:
        """Start from the last fields within a block."""
        before, self.warm_start = self.warm_start, True
        try:
            yield
        finally:
            self.warm_start = before

    def __getstate__(self) -> dict[str, object]:
        """Leave out the callback and the cluster: a worker is cancelled by being ended."""
        return vars(self) | {"check_cancelled": None, "hosts": Hosts()}


class Problem(Protocol):
    """A forward solver with the data that it should explain."""

    @property
    def observations(self) -> Observations: ...

    @property
    def geometry(self) -> Geometry: ...

    def predict(self, parameters: FloatArray) -> FloatArray:
        """Return the true response."""

    def linearize(self, parameters: FloatArray) -> Linearization:
        """Return the true response and its Jacobian, for about the cost of `predict`."""

    def model(self, parameters: FloatArray) -> Model:
        """Return the earth that these parameters describe."""

    def lay_out(self, values: FloatArray) -> FloatArray:
        """Arrange a value for each parameter like the model's cells; NaN where there is none."""


class CellParameters:
    """The part of a problem that has one parameter, ln ρ, for each free cell of a model."""

    def __init__(self, like: Model) -> None:
        self._like, self._free = replace(like, fabric=None), like.is_free
        self.geometry = Geometry.of(like)

    def parameters(self, model: Model) -> FloatArray:
        """Return the parameters of a model, sampled on this mesh if it has another."""
        values = model.sampled_on(self._like.mesh).resistivity_ohm_m
        # Where that model has air and this one has not, take the first ground beneath.
        ground = np.take_along_axis(values, np.isnan(values).argmin(axis=0)[None], axis=0)
        return np.log(np.where(np.isnan(values), ground, values)[self._free])

    def model(self, parameters: FloatArray) -> Model:
        values = self._like.resistivity_ohm_m.copy()
        values[self._free] = np.clip(np.exp(parameters), *RESISTIVITY_RANGE_OHM_M)
        return replace(self._like, resistivity_ohm_m=values)

    def lay_out(self, values: FloatArray) -> FloatArray:
        cells = np.full(self._free.shape, np.nan)
        cells[self._free] = values
        return cells


class Limited:
    """A problem whose resistivities must stay within limits, which its geometry carries."""

    def __init__(self, problem: Problem, lower: ArrayLike, upper: ArrayLike) -> None:
        inner = problem.geometry
        self.geometry = replace(
            inner,
            lower=np.where(inner.is_angle, inner.lower, inner.clip(np.asarray(lower))),
            upper=np.where(inner.is_angle, inner.upper, inner.clip(np.asarray(upper))),
        )
        self.observations = problem.observations
        self.predict = problem.predict
        self.linearize = problem.linearize
        self.model = problem.model
        self.lay_out = problem.lay_out


class Locked:
    """A problem with some parameters held at given values. Its parameters are the others."""

    def __init__(self, problem: Problem, locked: BoolArray, values: FloatArray) -> None:
        self.inner = problem
        self._values = values.copy()
        self.free = ~locked
        self.observations = problem.observations
        self.geometry = problem.geometry.subset(self.free)

    def expand(self, parameters: FloatArray) -> FloatArray:
        """Return the parameters of the wrapped problem."""
        whole = self._values.copy()
        whole[self.free] = parameters
        return whole

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self.inner.predict(self.expand(parameters))

    def linearize(self, parameters: FloatArray) -> Linearization:
        whole = self.inner.linearize(self.expand(parameters))
        if self.free.all():
            return whole
        return Linearization(whole.predicted, Columns(whole.jacobian, self.free))

    def model(self, parameters: FloatArray) -> Model:
        return self.inner.model(self.expand(parameters))

    def lay_out(self, values: FloatArray) -> FloatArray:
        whole = np.full(len(self.free), np.nan)
        whole[self.free] = values
        return self.inner.lay_out(whole)
