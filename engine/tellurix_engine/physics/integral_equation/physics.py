"""An array of sites, or an airborne survey, over a volume in a layered background."""

import math
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.cost import PROCESS_BYTES, USUAL_ITERATIONS, Cost, Workload
from tellurix_engine.core.method import Host, Inputs, Survey
from tellurix_engine.core.problem import Linearization, Locked, Problem
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.preparation.pipeline import prepare_for_volume
from tellurix_engine.data.processing.fitted import FitSettings, Notes, for_airborne, for_section
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.volume_settings import BOX_SETTINGS, VolumeSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.dense.single_precision import DENSE_BYTES
from tellurix_engine.physics.integral_equation.grid import Grid, background_of
from tellurix_engine.physics.integral_equation.problem import VolumeProblem
from tellurix_engine.physics.integral_equation.proposal import proposed
from tellurix_engine.physics.integral_equation.size import Size
from tellurix_engine.physics.interface import Physics, Setup, SetupRequest
from tellurix_engine.physics.volumes import painted, refuse_unsuited
from tellurix_engine.prose import count, plain


def set_up(request: SetupRequest) -> Setup:
    refuse_unsuited(request, _UNUSED, "is not for the integral equation. Leave it out.")
    chosen = VolumeChoice(request)
    return Setup(chosen.inputs, chosen.observed, chosen.notes, chosen.cost, chosen.conclude)


def respond(model: Model, like: DataTable) -> FloatArray:
    problem = VolumeProblem(like, model)
    return problem.predict(problem.parameters(model))


def takes(data: DataTable) -> bool:
    return not len(data.magnetotelluric)


def is_asked_for(model: Model | None, settings: Json) -> bool:
    """Whether the model has a background, or a setting of this solver is given."""
    if model and model.is_volume:
        return model.background is not None
    return settings.get("basis") == "constant" or any(map(settings.get, BOX_SETTINGS))


PHYSICS = Physics(
    "integral_equation", "volume", set_up, respond, takes, is_asked_for, prepare_for_volume
)


_UNUSED = ("start_resistivity", "first_layer_m", "solve_distortion", "terrain")
_MAX_MESH_ERROR = 0.3
_CHECK_S, _CHECK_BYTES = 120, 1_200_000_000
"""The check on finer cells is skipped if it would take more time or memory than this."""


class Approximate:
    """The same problem with the quasi-analytic response in place of the rigorous one."""

    def __init__(self, problem: VolumeProblem) -> None:
        self.observations, self.geometry = problem.observations, problem.geometry
        self.model, self.lay_out = problem.model, problem.lay_out
        self._rigorous = problem

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self.linearize(parameters).predicted

    def linearize(self, parameters: FloatArray) -> Linearization:
        return self._rigorous.quasi_analytic(parameters)


class VolumeChoice:
    """Chooses the rows, the cells and the problem of a 3-D run, without solving anything."""

    def __init__(self, request: SetupRequest) -> None:
        settings, model, reference = request.settings, request.model, request.reference
        assert settings.volume_solver
        self._settings, self._basis = settings, settings.volume_solver.basis
        self.observed, self.notes = _rows(request.data, settings.data)
        self._like = like = self._start(request)
        self._whole = whole = VolumeProblem(self.observed, like, self._basis)
        whole.size.refuse_beyond_memory(whole.grid, with_derivatives=True)
        parameters, self._free = whole.parameters(like), ~whole.at_sites
        whole.refuse_sites_in_sources(parameters)
        if whole.at_sites.all():
            raise InputError("A site stands on every cell. Start the volume below the surface.")
        if whole.at_sites.any():
            self.notes += (
                f"Sites stand on {count(int(whole.at_sites.sum()), 'cell')}, held at the "
                "background's resistivity. To free them, start the volume below the surface.",
            )
        if whole.is_airborne:
            self.notes += _too_wide(self.observed, like)
        background = whole.background[self._free]
        near = whole.parameters(reference)[self._free] if reference else None
        approximate = None if whole.is_airborne else self._held(Approximate(whole))
        self.inputs = Inputs(
            self._held(whole),
            parameters[self._free],
            near,
            Survey(self.observed, self._problem_for),
            is_given=model is not None,
            host=Host(background, self._reflectivity, approximate),
            control=whole.control,
        )

    def conclude(self, found: Model, predicted: FloatArray | None) -> tuple[Json, Notes]:
        """Return the RMS change in the response with the approximation, and with finer cells."""
        settings, whole = self._settings, self._whole
        if not settings.accuracy or predicted is None:
            return {}, ()
        parameters, summary = np.log(found.resistivity_ohm_m).ravel(), {}

        def gap(other: FloatArray) -> float:
            return float(np.sqrt(np.mean(((other - predicted) / whole.observations.errors) ** 2)))

        if not whole.is_airborne:
            summary["approximation_error"] = gap(whole.quasi_analytic(parameters).predicted)
        if not settings.accuracy.check_mesh:
            return summary, ()
        size = Size.of(Grid.of(self._like, self._basis, cuts=2), self.observed)
        if size.forward_s > _CHECK_S or size.forward_bytes > _CHECK_BYTES:
            return summary, ("The volume is too large to be checked on finer cells.",)
        try:
            finer = VolumeProblem(self.observed, self._like, self._basis, cuts=2)
            summary["mesh_error"] = error = gap(finer.predict(parameters))
        except InputError as failure:  # The inversion's answer must not be lost for its check.
            return summary, (f"The check on finer cells failed. {failure}",)
        warning = (
            f"With each cell cut in eight, the response changes by {error:.2f} of the errors "
            "(RMS), so the model may be fitting the cells' own error. Use more, smaller cells."
        )
        return summary, (warning,) if error > _MAX_MESH_ERROR else ()

    def cost(self, workload: Workload, threads: int) -> Cost:
        """Estimate time and peak memory from the number of forward solves."""
        grid, observed, settings = self._whole.grid, self.observed, self._settings
        data, cells = len(observed.real_row), len(self.inputs.parameters)
        size = Size.of(grid, observed, threads)
        peak = PROCESS_BYTES + size.forward_bytes + size.derivative_bytes + workload.own_bytes
        peak += int((workload.jacobians + 1) * min(4 * data * cells, DENSE_BYTES))
        peak += workload.member_bytes(cells)
        # The finer cells take over four times the memory, and too large a check is skipped.
        is_checked = settings.accuracy and settings.accuracy.check_mesh
        if is_checked and 4 * size.forward_bytes < _CHECK_BYTES:
            peak += min(_CHECK_BYTES, 16 * size.forward_bytes)
        solves = workload.solves * workload.iterations + 3 * workload.members
        formed = math.ceil(workload.formed * workload.iterations / USUAL_ITERATIONS)
        seconds = solves * size.forward_s + formed * size.derivative_s + workload.own_seconds
        return Cost(data, cells, grid.owner.size, len(set(observed.period_s)), peak, seconds)

    def _start(self, request: SetupRequest) -> Model:
        settings, model = self._settings, request.model
        if model and not request.needs_mesh:
            like = model
            self.notes += _overruled(settings, model)
        else:
            like = proposed(self.observed, settings.volume_mesh or VolumeSettings())
            if model:
                like = replace(model.sampled_on(like.mesh), frame=like.frame, background=model)
        return painted(like, settings)

    def _held(self, problem: Problem) -> Problem:
        held = ~self._free
        return Locked(problem, held, self._whole.background) if held.any() else problem

    def _problem_for(self, rows: DataTable) -> Problem:
        problem = VolumeProblem(rows, self._like, self._basis)
        problem.control = self._whole.control
        return self._held(problem)

    def _reflectivity(self, material: FloatArray) -> FloatArray:
        whole = np.zeros(len(self._free))
        whole[self._free] = material
        return self._whole.reflectivity(whole)[self._free]


def _rows(data: DataTable, settings: FitSettings) -> tuple[DataTable, Notes]:
    if len(data.airborne) and not len(data.magnetotelluric):
        return for_airborne(data, settings)
    observed, notes = for_section(data, settings, with_tx=True)
    heights = [site.elevation_m for site in observed.sites if site.elevation_m is not None]
    if heights and (relief := max(heights) - min(heights)) > 1:
        notes += (f"The ground is taken as flat, though the sites differ by {relief:,.0f} m.",)
    return observed, notes


def _too_wide(flown: DataTable, model: Model) -> Notes:
    """Warn of cells across which the coils' field changes more than the basis can follow."""
    x_m, y_m, z_m = model.mesh.edges_m
    width = max(x_m[1] - x_m[0], y_m[1] - y_m[0])
    away = z_m[0] + float(np.median(flown.extra["altitude_m"] + flown.extra["separation_m"]))
    note = (
        f"The cells are {plain(width)} m wide, and under these coils should be at most "
        f"{plain(away / 2)} m, or their response is in error. Use more cells or a smaller volume."
    )
    return (note,) if width > away / 2 else ()


def _overruled(settings: MethodSettings, start: Model) -> Notes:
    """Return a note that names the volume settings which a 3-D starting model overrides."""
    own: Json = {
        "volume_m": np.ravel([edges[[0, -1]] for edges in start.mesh.edges_m]),
        "volume_cells": start.resistivity_ohm_m.shape[::-1],
        "background_ohm_m": background_of(start).resistivity_ohm_m,
    }
    given = settings.to_json()
    names = [name for name in own if given.get(name) and not np.allclose(given[name], own[name])]
    note = f"The start gives the cells and the background. Not used: {', '.join(names)}."
    return (note,) if names else ()
