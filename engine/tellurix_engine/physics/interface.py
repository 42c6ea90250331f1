"""The interface that every forward solver implements."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.cost import Cost, Workload
from tellurix_engine.core.method import Earth, Inputs
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.preparation.pipeline import Prepared
from tellurix_engine.data.preparation.steps import Step
from tellurix_engine.data.processing.fitted import FitSettings, Notes, at_sites
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Kind, Model


@dataclass(frozen=True, eq=False)
class SetupRequest:
    """The data, settings and models from which a solver sets up a problem."""

    survey: DataTable
    """Every site, also those that the setting `sites` leaves out."""
    settings: MethodSettings
    model: Model | None
    """The start of an inversion, or the model to appraise."""
    reference: Model | None
    earth: Earth

    @cached_property
    def data(self) -> DataTable:
        """The rows of the sites to fit, before modes are chosen and errors floored."""
        return at_sites(self.survey, self.settings.data)

    @property
    def needs_mesh(self) -> bool:
        """Whether a section or a volume must design its mesh: no model is given, or only layers."""
        return self.model is None or self.model.is_layered


@dataclass(frozen=True, eq=False)
class Setup:
    """A method's inputs, with the data as they will be fitted."""

    inputs: Inputs
    observed: DataTable
    notes: Notes
    cost: Callable[[Workload, int], Cost]
    """Estimates time and memory from a workload and a number of threads, without solving."""
    conclude: Callable[[Model, FloatArray | None], tuple[Json, Notes]] = lambda *_: ({}, ())
    """Takes the main model and its response, and returns what the physics adds to the result."""
    chosen: Json = field(default_factory=dict)
    """The values that the preparation chose for the settings left unset."""
    steps: tuple[Step, ...] = ()
    """What the preparation has done."""
    solver: str = ""


@dataclass(frozen=True)
class Physics:
    """A solver's package defines `PHYSICS = Physics(...)` in one of its modules.

    Runs and forward responses are given to a physics by one rule, so they cannot disagree.
    """

    name: str
    """The value of the setting `solver` that chooses it."""
    kind: Kind
    set_up: Callable[[SetupRequest], Setup]
    """Solves nothing, and raises an `InputError` for what it cannot do."""
    respond: Callable[[Model, DataTable], FloatArray]
    """Returns a model's response in the rows of a table, as a real vector."""
    takes: Callable[[DataTable], bool] | None = None
    """Whether it is the default for these rows. Each kind has one physics without this."""
    is_asked_for: Callable[[Model | None, Json], bool] = lambda *_: False
    """Whether a model or a run's settings make it the default, whatever the rows."""
    prepare: Callable[[DataTable, FitSettings], Prepared] | None = None
    """Its own preparation of the data, in place of that for layers or sections."""
