"""An array of magnetotelluric sites over a volume that fills its mesh."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import DECADE, FloatArray, Json
from tellurix_engine.core.cost import PROCESS_BYTES, Cost, Workload
from tellurix_engine.core.method import Inputs, Survey
from tellurix_engine.core.problem import SolverControl
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.preparation.pipeline import prepare_array
from tellurix_engine.data.processing.fitted import Notes, for_section
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.meshing.surface import refuse_outside
from tellurix_engine.earth.meshing.volume import starting_volume
from tellurix_engine.earth.meshing.volume_settings import BOX_SETTINGS
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.threads import thread_count
from tellurix_engine.physics.finite_volume.distortion import Distortion
from tellurix_engine.physics.finite_volume.problem import GridProblem
from tellurix_engine.physics.finite_volume.size import Size
from tellurix_engine.physics.interface import Physics, Setup, SetupRequest
from tellurix_engine.physics.section.start import check_frame
from tellurix_engine.physics.volumes import painted, refuse_unsuited

_MAX_MESH_ERROR = 0.5
"""As a share of the RMS, or of 1. A change of this size raises the misfit by about 12%."""
_CHECK_BYTES = 3_000_000_000
"""The check on a finer mesh is skipped if it would need more than this, and than the run."""
_CHECK_TOLERANCE = 1e-3
_OF_THE_DESIGN = ("start_resistivity", "first_layer_m", "relief", "terrain")


def set_up(request: SetupRequest) -> Setup:
    """Choose the rows, and design a mesh unless a model brings one."""
    settings = request.settings
    refuse_unsuited(request, BOX_SETTINGS, "is for the integral equation. Leave it out, or solver.")
    _refuse_others(request.data.magnetotelluric or request.data)
    observed, notes = for_section(request.data, settings.data, with_tx=True)
    like, observed, said = _start(observed, request)
    for given in filter(None, (request.model, request.reference)):
        check_frame(given, observed)
    control = SolverControl()

    def problem_for(rows: DataTable, is_finer: bool = False) -> GridProblem:
        own = SolverControl(_CHECK_TOLERANCE, False, control.check_cancelled, control.hosts)
        return GridProblem(
            rows, like, _distortion(rows, settings), own if is_finer else control, is_finer
        )

    problem = problem_for(observed)
    wants_check = bool(settings.accuracy and settings.accuracy.check_mesh)

    def affordable_check() -> GridProblem | None:
        finer = problem_for(observed, is_finer=True)
        most = max(_CHECK_BYTES, _size(problem).peak_bytes(thread_count()))
        return finer if _size(finer).least_bytes <= most else None

    def cost(workload: Workload, threads: int) -> Cost:
        counts = len(problem.observations.values), int(like.is_free.sum())
        own = _size(problem).cost(*counts, workload, threads)
        if not wants_check or not (finer := affordable_check()):
            return own
        most = max(own.peak_bytes, PROCESS_BYTES + _size(finer).least_bytes)
        return replace(own, peak_bytes=most, seconds=own.seconds + _size(finer).forward_s)

    def conclude(found: Model, predicted: FloatArray | None) -> tuple[Json, Notes]:
        parameters, summary = problem.parameters(found), Json()
        if (matrices := problem.distortions(parameters)) is not None:
            named = zip(observed.sites, matrices.tolist(), strict=True)
            summary["distortion"] = [{"site": site.name, "matrix": c} for site, c in named]
        if not wants_check or predicted is None:
            return summary, ()
        if not (finer := affordable_check()):
            return summary, ("The mesh is too large to be checked on a finer one.",)
        problem.forget()
        try:
            change = (finer.predict_in_turn(parameters) - predicted) / problem.observations.errors
        except InputError as failure:  # The inversion's answer must not be lost for its check.
            return summary, (f"The check on a finer mesh failed. {failure}",)
        gap = float(np.sqrt(np.mean(change**2)))
        warning = (
            f"On a mesh that is twice as fine and wider, the response changes by {gap:.2f} of the "
            "errors (RMS), so the model may be fitting the mesh's own error. Raise "
            "cells_between_sites."
        )
        is_large = gap > _MAX_MESH_ERROR * max(1.0, problem.observations.rms(predicted))
        return summary | {"mesh_error": gap}, (warning,) if is_large else ()

    inputs = Inputs(
        problem,
        problem.parameters(like),
        problem.parameters(request.reference.draped_over(like)) if request.reference else None,
        Survey(observed, problem_for),
        is_given=request.model is not None,
        control=control,
        has_only_products=True,
    )
    return Setup(inputs, observed, notes + said, cost, conclude)


def respond(model: Model, like: DataTable) -> FloatArray:
    _refuse_others(like)
    problem = GridProblem(like, model)
    return problem.predict(problem.parameters(model))


PHYSICS = Physics("finite_volume", "volume", set_up, respond, prepare=prepare_array)


def _refuse_others(data: DataTable) -> None:
    if len(data.magnetotelluric) < len(data):
        raise InputError(
            "The finite-volume solver answers magnetotelluric data only. Airborne data need the "
            "integral equation, and DC soundings a layered model."
        )


def _start(data: DataTable, request: SetupRequest) -> tuple[Model, DataTable, Notes]:
    """Return the volume to start from, the data with their sites on it, and notes."""
    settings, model = request.settings, request.model
    if model and not request.needs_mesh:
        refuse_outside(model, data)
        given = settings.to_json() | {
            "relief": settings.relief and settings.relief.relief == "follow"
        }
        names = ", ".join(name for name in _OF_THE_DESIGN if given.get(name))
        notes = (f"The start gives the mesh and the ground. Not used: {names}.",) if names else ()
        return painted(model, settings), data, notes
    assert settings.mesh
    relief = settings.relief or ReliefSettings(relief="flat")
    like, data, said = starting_volume(data, settings.mesh, relief, settings.data.sea_resistivity)
    return painted(model.draped_over(like) if model else like, settings), data, said


def _distortion(rows: DataTable, settings: MethodSettings) -> Distortion | None:
    if not settings.data.solve_distortion or rows.has(*TIPPERS).all():
        return None
    deviation = settings.data.shift_decades * DECADE / 2
    return Distortion(rows, deviation, is_robust=bool(settings.to_json().get("robust")))


def _size(problem: GridProblem) -> Size:
    nodes = int(np.prod(np.add(problem.layout.owner.shape, 2)))
    return Size(nodes, len(problem.periods_s), len(problem.layout.places_m))
