"""From one flight line to a section whose columns are layered earths."""

from dataclasses import replace
from functools import partial

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.cost import (
    PROCESS_BYTES,
    Cost,
    Workload,
    decomposition_bytes,
    krylov_bytes,
)
from tellurix_engine.core.method import Inputs, Survey
from tellurix_engine.data.flights import along_the_line
from tellurix_engine.data.processing.fitted import for_airborne
from tellurix_engine.data.processing.selection import sites_named
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.anisotropic import choice
from tellurix_engine.physics.flight_line.problem import ColumnProblem
from tellurix_engine.physics.interface import Physics, Setup, SetupRequest
from tellurix_engine.physics.section.start import starting_models

MAX_SOUNDINGS = 5000
_ALONE = "Each sounding is computed over the layers of its own column, with nothing to its sides."
MIXED = "Over a section, airborne rows are computed alone. Give them separately."


def takes(data: DataTable) -> bool:
    return len(data.airborne) > 0 and not len(data.magnetotelluric)


def set_up(request: SetupRequest) -> Setup:
    """Find the line among all the survey's soundings, and give each one a column."""
    data, settings, model = request.survey, request.settings, request.model
    if not len(data.airborne):
        raise InputError("The solver flight_line is for airborne data. Leave solver out.")
    if choice.wants_anisotropy(settings, model):
        raise InputError("Airborne data are fitted by isotropic models. Leave anisotropy out.")
    flown, notes = for_airborne(data, settings.data)
    line, turned = along_the_line(flown, settings.data.sites)
    line = line.select(sites_named(line, settings.data.sites)) if settings.data.sites else line
    if len(line.sites) > MAX_SOUNDINGS:
        raise InputError(
            f"The line has {len(line.sites):,} soundings, and a section takes {MAX_SOUNDINGS:,}. "
            f"Thin it: set sounding_step to {-(-len(line.sites) // MAX_SOUNDINGS)} or more."
        )
    if settings.relief and settings.relief.relief == "auto" and not settings.relief.topography:
        # Heights are measured from the ground, where the thinnest layers are needed.
        settings = settings.updated({"relief": "flat"})
    start = starting_models(line, replace(request, settings=settings))
    problem = ColumnProblem(start.data, start.model)
    inputs = Inputs(
        problem,
        problem.parameters(start.model),
        problem.parameters(start.reference) if start.reference else None,
        Survey(start.data, lambda rows: ColumnProblem(rows, start.model), is_by_column=True),
        soundings=problem.soundings,
        is_given=model is not None,
    )
    cost = partial(_cost, start.data, len(problem.geometry), bool(settings.constraints.locked))
    return Setup(inputs, start.data, (*notes, *turned, *start.notes, _ALONE), cost)


def _cost(line: DataTable, cells: int, has_locks: bool, workload: Workload, threads: int) -> Cost:
    """Estimate time and peak memory. The Jacobian is sparse unless the method needs it dense."""
    data, soundings = len(line.real_row), len(line.sites)
    peak = 100 * data * cells / soundings + workload.member_bytes(cells) + workload.own_bytes
    peak += workload.derives * krylov_bytes(data, cells)
    if workload.always_dense or workload.decomposes or has_locks:
        peak += (1 + workload.jacobians) * 4 * data * cells + decomposition_bytes(data, cells)
    seconds = soundings * (0.05 * workload.inversions + 0.01 * workload.members)
    periods = len(set(line.period_s))
    return Cost(data, cells, 0, periods, PROCESS_BYTES + int(peak), seconds + workload.own_seconds)


def respond(section: Model, like: DataTable) -> FloatArray:
    """Return the response of each sounding's own column."""
    if len(like.airborne) < len(like):
        raise InputError(MIXED)
    problem = ColumnProblem(along_the_line(like)[0], section)
    return problem.predict(problem.parameters(section))


PHYSICS = Physics("flight_line", "section", set_up, respond, takes)
