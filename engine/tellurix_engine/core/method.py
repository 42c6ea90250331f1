"""The method interface: a settings class, and a function `run(inputs, settings, context)`."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar

from tellurix_engine.conventions import AnyArray, FloatArray, Json
from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.cost import COSTLY, Workload
from tellurix_engine.core.hosts import Hosts
from tellurix_engine.core.problem import Linearization, Problem, SolverControl
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.core.sounding import Sounding
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.shown import Shown, dataframe_of, dataset_of, figure_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")
ANSWER = "Answer: "
"""Begins a line of a run's log that holds an answer."""


Earth = Literal["cells", "layers", "columns"]
"""What a method works on: the cells of a mesh, in any number of dimensions; layers that it
chooses itself, under one site; or such layers under each site of a section."""

S = TypeVar("S", bound=MethodSettings)


@dataclass(frozen=True)
class Step:
    """One finished iteration. `rms` is always from the true forward solver."""

    iteration: int
    rms: float
    model: Model
    measures: Mapping[str, float] = field(default_factory=dict)
    """Whatever else the method tracks, such as `roughness` and `alpha`."""


@dataclass(frozen=True, eq=False)
class Member(Shown):
    """One finished member of an ensemble. Only accepted members may enter statistics."""

    index: int
    """From 0. With the settings and the seed, it decides the member."""
    trial: Model
    model: Model
    stages: Mapping[str, float]
    """The true RMS after each stage, in order, from `trial` to that of `model`."""
    accepted: bool
    kept: float
    """The share of the trial's change that `model` still has."""

    def __repr__(self) -> str:
        state = "accepted" if self.accepted else "rejected"
        return f"<Member {self.index + 1}: RMS {self.rms:.2f}, {state}>"

    @property
    def rms(self) -> float:
        return list(self.stages.values())[-1]


class Context:
    """Progress, cancellation and parallel work for a method. This base is silent and serial."""

    def report(self, message: str, fraction: float | None = None, step: Step | None = None) -> None:
        """Say what is going on, roughly how much is done (0 to 1), and any finished step."""

    def announce(self, answer: str) -> None:
        """Give one answer of several as soon as it is known."""
        self.report(ANSWER + answer)

    def keep_interim(self, found: "Findings") -> None:
        """Store the answers so far, in place of the last, so that a stopped run still has them.

        A method gives its findings, and the job passes them on as a `Result`.
        """

    def check_cancelled(self) -> None:
        """Raise `Cancelled` if the run is no longer wanted."""

    def keep(self, member: Member) -> None:
        """Store a finished member at once, so that a cancel or a crash does not lose it."""

    def kept(self) -> Sequence[Member]:
        """Return the members that an earlier attempt, or the ensemble being extended, has made."""
        return ()

    def keep_checkpoint(self, checkpoint: Checkpoint) -> None:
        """Store the state of a long inversion, in place of the last."""

    def checkpoint(self) -> Checkpoint | None:
        """Return the last state that an earlier attempt at this run has stored."""
        return None

    def hosts(self) -> Hosts:
        """Return where a solver may keep the parts of a large problem."""
        return Hosts()

    def map(self, work: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Iterator[Answer]:
        """Do independent pieces of work, and yield the answers in the order of the pieces."""
        for piece in pieces:
            self.check_cancelled()
            yield work(piece)


@dataclass(frozen=True, eq=False)
class Survey:
    """The rows behind a problem's observations, and the same physics for other rows."""

    data: DataTable
    problem_for: Callable[[DataTable], Problem]
    """Returns a problem with the same parameters, for other sites, components or values."""
    is_planned: bool = False
    """Whether the values of `data` only stand in for measurements that are yet to be made."""
    is_by_column: bool = False
    """Whether each site senses only its own column of a section."""


@dataclass(frozen=True, eq=False)
class Host:
    """The background of an integral-equation problem, and its fast approximations."""

    background: FloatArray
    """The parameters of no anomaly."""
    reflectivity: Callable[[FloatArray], FloatArray]
    """Returns λ, the anomalous field over the background's, for each cell's Δσ (1 + λ) in S/m."""
    approximation: Problem | None = None
    """The same parameters and data, with a quick response that is not the true one."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a method works on."""

    problem: Problem
    parameters: FloatArray
    """The starting model of an inversion, or the model to appraise."""
    reference: FloatArray | None = None
    """A model to stay near, if the user gave one."""
    survey: Survey | None = None
    soundings: Sequence[Sounding] = ()
    """The one place of a 1-D problem; for a method of `columns`, each site of the section."""
    is_given: bool = True
    """Whether the user gave the model. Otherwise it is a designed half-space."""
    host: Host | None = None
    control: SolverControl = field(default_factory=SolverControl)
    """Shared with the solver behind `problem`."""
    has_only_products: bool = False
    """Whether each product with the Jacobian costs as much as a solve."""
    noise_rms: float | None = None
    """The misfit that the data's noise alone would leave, if the target is to be chosen."""
    execute: "Callable[[str, Json, Model, Context], Result] | None" = None
    """Runs any method on the whole dataset, with its own settings and a model."""
    worked_out: dict[str, Sequence[AnyArray]] = field(default_factory=dict)
    """What the run has taken from the cache. It goes along to the workers of a cluster."""

    @cached_property
    def linear(self) -> Linearization:
        """The model's response and derivatives. It is solved once, however many ask."""
        return self.problem.linearize(self.parameters)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the solved fields, which are quicker to compute again than to send."""
        return {name: value for name, value in vars(self).items() if name != "linear"}


@dataclass(frozen=True, eq=False)
class Findings:
    """What a method returns.

    `models["model"]` is the main model: an inversion's answer, or the model that was appraised.
    `predictions` holds a model's true response under the same name, as a real vector.
    `summary["rms"]` is a number, or a mapping that has the main model's under `base`.
    """

    summary: Json
    models: Mapping[str, Model]
    predictions: Mapping[str, FloatArray]
    arrays: Mapping[str, AnyArray] = field(default_factory=dict)
    """Those shaped like the main model's cells are *grids*, and go into `<method>.json`."""
    notes: tuple[str, ...] = ()
    members: Sequence[Member] = ()


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Findings, Shown):
    """A finished run: the findings, with the settings and the data as they were fitted."""

    method: str
    settings: Json
    observed: DataTable
    source: Json = field(default_factory=dict)
    """Where `observed` came from, if known: `data` names files, `profile` holds their settings."""

    def __repr__(self) -> str:
        return f"<Result of {self.method}: {textwrap.shorten(self.sentence, 240)}>"

    def to_xarray(self) -> "Dataset":
        """Return the models, grids and members on the main model's cells, with the sites."""
        return dataset_of(self)

    def to_dataframe(self, name: str = "model") -> "DataFrame":
        """Return the fit of one model: a row for each datum, with its response and residual."""
        return dataframe_of(self, name)

    def plot(self, *names: str) -> "Figure":
        """Draw the answer; or a figure, such as "fit"; or the named models and grids together."""
        return figure_of(self, *names)

    @property
    def model(self) -> Model:
        """The main model."""
        return self.models["model"]

    @property
    def rms(self) -> float:
        """The misfit of the main model."""
        rms = self.summary["rms"]
        return float(rms["base"] if isinstance(rms, Mapping) else rms)

    @property
    def sentence(self) -> str:
        """The outcome in plain words."""
        return str(self.summary["sentence"])

    @property
    def grids(self) -> dict[str, FloatArray]:
        """The arrays that have a value for each of the main model's cells."""
        shape = self.model.resistivity_ohm_m.shape
        return {name: array for name, array in self.arrays.items() if array.shape == shape}

    def predicted(self, name: str = "model") -> DataTable:
        """Return a model's response, in the rows of `observed`."""
        return self.observed.with_reals(self.predictions[name])


@dataclass(frozen=True, eq=False)
class Origin:
    """The run that made a model, from which an appraisal of it inherits."""

    settings: Json
    summary: Json
    result: Callable[[], Result]
    """Reads the whole run, which only a method that repeats its inversion needs."""

    @classmethod
    def of(cls, result: Result) -> Self:
        return cls(result.settings, result.summary, lambda: result)

    def reference_for(self, method: "Method[Any]") -> Model | None:
        """Return the run's reference model, if the method repeats its inversion."""
        return self.result().models.get("reference") if method.like_start else None


def _accept(inputs: Inputs, settings: Any) -> None:
    """Find nothing to object to."""


@dataclass(frozen=True)
class Method(Shown, Generic[S]):
    """An inversion or an appraisal, as the command line, the forms and the workers see it."""

    name: str
    kind: Literal["inversion", "appraisal"]
    title: str
    purpose: str
    settings: type[S]
    run: Callable[[Inputs, S, Context], Findings]
    check: Callable[[Inputs, S], object] = _accept
    """Raises `InputError`, without solving anything, for inputs that `run` would refuse."""
    inherits: tuple[str, ...] = ()
    """Settings to take from a model's own run, besides those that every method takes."""
    earth: Earth = "cells"
    like_start: Callable[[Result], Json] | None = None
    """For a method that repeats a model's inversion: the settings that stand for its start. Such a
    method also gets that inversion's reference."""
    workload: Workload | Callable[[Inputs, S], Workload] = COSTLY
    for_volumes: Mapping[str, Any] = field(default_factory=dict)
    """The defaults that differ in 3-D."""

    def __repr__(self) -> str:
        return f"<Method {self.name}: {self.title}>"

    @property
    def needs_model(self) -> bool:
        """Whether it cannot start without a model."""
        return self.earth == "cells" and "mesh" not in self.settings.groups()

    @property
    def takes_volumes(self) -> bool:
        """Whether it works on 3-D models."""
        return "volume_solver" in self.settings.groups()

    def workload_for(self, inputs: Inputs, settings: S) -> Workload:
        """Return what it asks of the physics, in no more iterations than its settings allow."""
        usual = self.workload(inputs, settings) if callable(self.workload) else self.workload
        most = settings.to_json().get("max_iterations", usual.iterations)
        return replace(usual, iterations=min(usual.iterations, most))

    def inherited(self, settings: Mapping[str, Any]) -> Json:
        """Return those settings of another run that should hold for this method too."""
        shared, groups = ["limits", "robust", *self.inherits], self.settings.groups()
        for name in groups.keys() & {"data", "constraints", "volume_solver", "tensors"}:
            shared += groups[name].fields()
        return self.settings.own({key: value for key, value in settings.items() if key in shared})

    def defaults_from(self, origin: Origin) -> Json:
        """Return the settings with which to appraise a run's model, by default."""
        settings, summary, names = origin.settings, origin.summary, ("robust", "attainable_rms")
        found = {name: summary.get(name) or settings.get(name) for name in names}
        if "physics" in self.settings.groups() and settings.get("solver") == summary.get("solver"):
            found["solver"] = settings.get("solver")
        found = self.settings.own({name: value for name, value in found.items() if value})
        like_start = self.like_start(origin.result()) if self.like_start else {}
        return self.inherited(settings) | found | like_start
