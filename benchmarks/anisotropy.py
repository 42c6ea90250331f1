"""The anisotropic solver against SuperLU on the same systems, and the paper's inversion."""

import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks import standard_problem as standard
from benchmarks.measuring import peak_memory_mb
from examples import anisotropy as paper
from tellurix_engine.linalg.threads import available_cores, set_threads
from tellurix_engine.physics.anisotropic.elements import FORMS, Ground, Material, air
from tellurix_engine.physics.anisotropic.parameterisation import Parameterisation
from tellurix_engine.physics.anisotropic.problem import TensorProblem
from tellurix_engine.runs.warm_up import warm_up


def matrices(problem: TensorProblem) -> "list[sparse.csc_array[Any]]":
    """Return each period's matrix over its free unknowns, assembled apart from the solver."""
    system, induction = problem.system, np.unique(problem.inductions).astype(np.complex128)
    like, count = problem.freedom.like, len(system.home)
    ground = Ground(like.six[:, like.is_earth][:, system.home], system.dz[:count])
    weights = [Material(ground, induction).values(), air(induction, system.dz[count:])]
    rows, columns = system.rows.repeat(8, axis=1).ravel(), np.tile(system.columns, 8).ravel()
    found, free = [], ~system.fixed
    for weight in np.concatenate(weights, axis=1) * system.sizes:
        entries = np.tensordot(weight, FORMS, 1).ravel()
        whole = sparse.csc_array((entries, (rows, columns)), shape=(len(free),) * 2)
        found.append(sparse.csc_array(whole[free][:, free]))
        found[-1].eliminate_zeros()
    return found


def against_superlu(problem: TensorProblem) -> None:
    parameters, systems = problem.parameters(problem.freedom.like), matrices(problem)

    def by_superlu() -> None:
        for matrix in systems:
            options, sources = {"SymmetricMode": True}, np.ones((matrix.shape[0], 2), complex)
            splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(sources)

    pairs = [
        (standard.seconds(lambda: problem.predict(parameters), 3), standard.seconds(by_superlu))
        for _ in range(5)
    ]
    ours, theirs = np.transpose(pairs)
    print(
        f"| forward solve with assembly, {systems[0].shape[0]:,} unknowns, one thread | "
        f"{np.median(ours):.3f} | `splu` / {np.median(theirs / ours):.1f} | `splu` / 5 |"
    )


def main() -> None:
    set_threads(1)
    warm_up(lambda: None)
    truth = paper.earth((paper.BOX, paper.LAMELLAE))
    data, yardstick = paper.measure(truth), standard.yardstick()
    units = [standard.seconds(yardstick, 3)]
    print("| the paper's box | seconds | against | target |\n| --- | --- | --- | --- |")
    set_threads(min(2, available_cores()))
    for method in ("occam", "nlcg"):
        started = time.perf_counter()
        result = paper.invert(data, method, target_rms=1.02)
        took = time.perf_counter() - started
        units.append(standard.seconds(yardstick, 3))
        summary, (least, _, azimuth) = result.summary, paper.seen(result.model)
        print(
            f"| `{method}`, {summary['parameters']:,} parameters: RMS {summary['rms']:.2f} in "
            f"{summary['iterations']} iterations, {least:.0f} Ωm at {azimuth:.0f}° | {took:.1f} | "
            f"{took / np.mean(units[-2:]):.0f} S | 120 S |"
        )
    memory = peak_memory_mb()

    set_threads(1)
    model = paper.invert(data, anisotropy="general", max_iterations=3).model
    for is_finer in (False, True):
        against_superlu(TensorProblem(data, Parameterisation.of_levels(model), is_finer))
    print(
        f"\nS = {np.median(units):.2f} s. The inversions' peak memory is {memory:.0f} MB (target: "
        "under 1,500)."
    )


if __name__ == "__main__":
    main()
