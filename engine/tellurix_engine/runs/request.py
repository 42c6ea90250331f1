"""From a request to a job: the one way in for Python, the command line, the API and the pages.

A setting takes its value from the first of these that has it: the user, the run that made the
model, the inputs, the kind of model, and the method's own default.
"""

from collections.abc import Mapping, Sized
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol, Self

from tellurix_engine.appraisal.methods.overview.picking import with_bodies_found
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Context, Method, Origin, Result
from tellurix_engine.data.geography.arrays import is_array
from tellurix_engine.data.preparation.odd_sites import refuse_odd_sites
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.processing.profile import Profile, ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.anisotropy.settings import ANISOTROPIC
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods import imported
from tellurix_engine.inversion.robust import Robust
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.framing import profile_for
from tellurix_engine.physics.setup import is_3d, set_up
from tellurix_engine.physics.volumes import FOR_SECTIONS
from tellurix_engine.runs.continuing import at_same_depths, continues, same_objective
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.registry import METHODS, method_named

_IN_3D = {"cells_between_sites": 3, "layer_growth": 1.2}
_SAY_SECTION = (*FOR_SECTIONS, "solver", "tears")
_ROBUST = "Each RMS here is the robust one, in which residuals beyond two errors count linearly."


class Line(Protocol):
    """How a profile or a dataset was laid out."""

    @property
    def strike_source(self) -> str: ...

    @property
    def line_azimuth_deg(self) -> float | None: ...


def as_a_line(array: Line) -> Json:
    """Return the choices that make one line of an array, with the strike of its data."""
    return {"line_azimuth_deg": array.line_azimuth_deg}


@dataclass(frozen=True, eq=False)
class Request:
    """A method, with the settings and the models that it is to be run with."""

    method: Method[Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Those that were given."""
    model: Model | None = None
    """The start of an inversion, or the model to appraise."""
    reference: Model | None = None
    origin: Origin | None = None
    of_inputs: Mapping[str, Any] = field(default_factory=dict)
    """Settings that come with the inputs: a dataset's floors, or the misfit of another program."""
    choices: Mapping[str, Any] = field(default_factory=dict)
    """The `ProfileSettings` that make its data of a survey. A chosen line asks for a section."""

    @property
    def is_3d(self) -> bool:
        return is_3d(self.method.settings, self.settings, self.model)

    def for_data(self, data: DataTable) -> Self:
        """Ask for a volume if the sites are an array, and nothing that was given says otherwise."""
        given = {**self.of_inputs, **self.settings}
        is_open = "volume" in self.method.settings.fields() and "volume" not in given
        is_open &= not any(_is_set(given.get(name)) for name in _SAY_SECTION)
        is_open &= given.get("anisotropy") not in ANISOTROPIC
        is_open &= self.choices.get("line_azimuth_deg") is None
        is_open &= not self.choices.get("line_ends")
        if not is_open or (self.model and not self.model.is_layered):
            return self
        waves = data.magnetotelluric
        sites = FitSettings.parse({"sites": given.get("sites", [])}).sites
        named = [site.name in (sites or [site.name]) for site in waves.sites]
        if not any(named) or not is_array(waves.site_places_m[named]):
            return self
        return replace(self, settings={**self.settings, "volume": True})

    def needs_strike(self, line: Line, data: DataTable) -> bool:
        """Whether this asks for a section of data that lie in the axes of an array's mesh."""
        if line.strike_source != "array" or self.method.earth == "layers":
            return False
        if self.method.needs_model and self.model and not self.model.mesh.lateral_edges:
            return False
        is_tied = any(each.frame == data.frame for each in (self.model, self.reference) if each)
        return not is_tied and not self.for_data(data).is_3d

    def on_survey(self, table: DataTable, *models: Found) -> tuple[Self, Profile]:
        """Return the request with its final choices, and the profile that they make."""
        line = profile_for(table, ProfileSettings.parse(self.choices), *models)
        if not self.needs_strike(line, line.data):
            return self, line
        return replace(self, choices={**self.choices, **as_a_line(line)}).on_survey(table, *models)

    def defaults(self) -> Json:
        """Return the settings that hold unless they are given, where they are not the method's."""
        method, origin, inherited = self.method, self.origin, dict(self.of_inputs)
        if origin and method.kind == "appraisal":
            inherited |= method.defaults_from(origin)
        if origin and continues(method, origin):
            inherited |= same_objective(method, origin)
        usual = {**method.settings.own(_IN_3D), **method.for_volumes} if self.is_3d else {}
        is_isotropic = {**inherited, **self.settings}.get("anisotropy") == "none"
        if self.model and self.model.is_anisotropic and not is_isotropic:
            usual["modes"] = ["full"]
        return usual | inherited

    def job(self, data: DataTable) -> Job:
        """Set the method up on a profile, or raise an `InputError`. Nothing is solved."""
        method, model = self.method, self.model
        reference = self.reference or (self.origin.reference_for(method) if self.origin else None)
        if self.origin and continues(method, self.origin):
            data = at_same_depths(data, self.origin)
            if reference is None and "reference_resistivity" not in self.settings:
                reference = self.origin.result().models.get("reference")
        request = self.for_data(data)
        settings = method.settings.parse({**request.defaults(), **request.settings})
        if request.is_3d and method.earth != "layers" and not method.takes_volumes:
            raise InputError(_not_for_volumes(method))
        setup = set_up(data, settings, model, reference, method.earth)
        if method.kind == "inversion" and method is not imported.METHOD:
            refuse_odd_sites(setup.observed, data.record, settings.data)
        inputs = replace(setup.inputs, execute=partial(_execute_on, data))
        if method.kind == "appraisal":
            settings = with_bodies_found(settings, inputs, setup.observed)
        if settings.is_robust_throughout:
            inputs = replace(inputs, problem=Robust(inputs.problem))
            setup = replace(setup, notes=(*setup.notes, _ROBUST))
        method.check(inputs, settings)
        given = {"start": model if method.kind == "inversion" else None, "reference": reference}
        kept = {name: each for name, each in given.items() if each}
        return Job(method, settings, replace(setup, inputs=inputs), kept)


def _not_for_volumes(method: Method[Any]) -> str:
    others = [each for each in METHODS.values() if each.takes_volumes and each.kind == method.kind]
    names = ", ".join(each.name for each in others if each is not imported.METHOD)
    return (
        f"The model is 3-D, and {method.name} works on sections and layers only. "
        f"In 3-D use one of {names}."
    )


def _is_set(value: Any) -> bool:
    return bool(len(value) if isinstance(value, Sized) else value)


def prepare(
    method: str,
    data: DataTable,
    settings: Mapping[str, Any],
    model: Model | None = None,
    reference: Model | None = None,
) -> Job:
    """Return the job of a request that inherits nothing."""
    return Request(method_named(method), settings, model, reference).job(data)


def execute(
    method: str,
    data: DataTable,
    settings: Mapping[str, Any],
    model: Model | None = None,
    reference: Model | None = None,
    context: Context | None = None,
) -> Result:
    """Prepare a job and run it."""
    return prepare(method, data, settings, model, reference).run(context)


def _execute_on(
    data: DataTable, method: str, settings: Json, model: Model, context: Context
) -> Result:
    return execute(method, data, settings, model, context=context)
