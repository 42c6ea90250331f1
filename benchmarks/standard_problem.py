"""The standard problem, and the yardstick S that its timings are divided by."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import tellurix
from tellurix_engine.conventions import ComplexArray, Json
from tellurix_engine.physics.section.problem import SectionProblem

FOLDER = Path(__file__).with_name("standard")
TARGET_RMS = 1.05
DEEP_CONDUCTOR = [-34e3, -14e3, 8e3, 24e3]
ROUND_IT = [-40e3, -8e3, 5e3, 30e3]
"""The deep conductor, with room to move."""


def load() -> tuple[tellurix.DataTable, tellurix.Model]:
    """Return the noisy data and the true model."""
    return tellurix.read(FOLDER / "data.csv"), tellurix.read_model(FOLDER / "model.json")


def invert(data: tellurix.DataTable, mesh: tellurix.Mesh, method: str = "occam") -> tellurix.Result:
    """Do the task: from a half-space to the target, with the errors as given."""
    start = tellurix.Model.uniform(mesh, 100.0)
    fit: Json = {"error_floor": 0, "target_rms": TARGET_RMS, "check_mesh": False}
    return tellurix.invert(data, method, start=start, progress=False, **fit)


def finer(mesh: tellurix.Mesh, times: float) -> tellurix.Mesh:
    """Return a mesh of the same grading, with so many times the cells each way."""
    y, z = (
        np.interp(np.linspace(0, cells, round(times * cells) + 1), np.arange(cells + 1), edges)
        for cells, edges in zip(mesh.shape[::-1], (mesh.y_edges_m, mesh.z_edges_m), strict=True)
    )
    return tellurix.Mesh(y, z)


def model_error(model: tellurix.Model, truth: tellurix.Model, data: tellurix.DataTable) -> float:
    """Return the rms distance in decades, over the cells under the sites and above 40 km."""
    y = truth.mesh.y_centres_m
    under = (y > data.site_y_m.min()) & (y < data.site_y_m.max())
    decades = np.log10(model.resistivity_ohm_m / truth.resistivity_ohm_m)
    return float(np.sqrt(np.mean(decades[truth.mesh.z_centres_m < 40e3][:, under] ** 2)))


def yardstick() -> Callable[[], None]:
    """Return the work that takes S: SuperLU factoring and solving 48 systems.

    They are five-point complex symmetric matrices on the model's own interior nodes, 119 × 49 for
    TM and 119 × 59 for TE with ten layers of air. The solver's grid is somewhat larger, so that
    S does not grow when the grid does.
    """
    systems: list[tuple[sparse.csc_array[np.complex128], ComplexArray]] = []
    for layers in (49, 59):
        down, across = (
            sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
            for size in (layers, 119)
        )
        stiffness = sparse.csc_array(sparse.kronsum(across, down))
        stiffness.eliminate_zeros()
        for induction in np.geomspace(1e-5, 1.0, 24):
            matrix = stiffness + 1j * induction * sparse.eye_array(119 * layers)
            systems.append((sparse.csc_array(matrix), np.ones(119 * layers, dtype=np.complex128)))

    def work() -> None:
        for matrix, source in systems:
            options = {"SymmetricMode": True}
            splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(source)

    return work


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the median wall time of some repeats."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def forward_and_jacobian() -> tuple[Callable[[], object], Callable[[], object]]:
    """Return one forward solve, assembly included, and one dense Jacobian."""
    data, truth = load()
    problem = SectionProblem(data, truth)
    parameters = problem.parameters(truth)
    jacobian = problem.linearize(parameters).jacobian
    return lambda: problem.predict(parameters), lambda: jacobian.dense(np.float32)
