"""How near the kernels run to what the processor can do: `python -m benchmarks.peak`."""

import math
from collections.abc import Callable
from functools import partial

import numba
import numpy as np

from benchmarks import standard_problem as standard
from benchmarks.measuring import heading, row
from tellurix_engine.conventions import FloatArray
from tellurix_engine.linalg.compiled import inlined
from tellurix_engine.linalg.dense.quantised import QuantisedMatrix
from tellurix_engine.linalg.dense.single_precision import SinglePrecisionMatrix
from tellurix_engine.linalg.direct.dissection import Fronts
from tellurix_engine.linalg.direct.solver import Pencil
from tellurix_engine.linalg.simd.lanes import (
    LANES,
    SUM_WIDTH,
    Lanes,
    empty_lanes,
    gather,
    load,
    negated,
    no_products,
    store,
    to_lanes,
)
from tellurix_engine.linalg.simd.rhs_vectors import RHS_COUNT, empty_rhs
from tellurix_engine.linalg.threads import set_threads, thread_map
from tellurix_engine.physics.section.problem import SectionProblem
from tellurix_engine.physics.section.reciprocity import WORKSPACE, derivatives

_FLOPS = 8 * LANES
"""In one complex multiply-add of all lanes."""
_ROUNDS = 5_000_000


@inlined
def _begun(values: FloatArray, at: int) -> Lanes:
    return gather(no_products(), load(values, at), load(values, at))


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _in_registers(values: FloatArray) -> None:
    """Do 6 × _ROUNDS multiply-adds that wait neither for memory nor for one another."""
    a, b = load(values, 6), load(values, 7)
    c0, c1, c2 = _begun(values, 0), _begun(values, 1), _begun(values, 2)
    c3, c4, c5 = _begun(values, 3), _begun(values, 4), _begun(values, 5)
    for _ in range(_ROUNDS):
        c0, c1, c2 = gather(c0, a, b), gather(c1, a, b), gather(c2, a, b)
        c3, c4, c5 = gather(c3, a, b), gather(c4, a, b), gather(c5, a, b)
    for at, total in enumerate((c0, c1, c2, c3, c4, c5)):
        store(values, 8 + at, negated(total))


def _multiply_adds(fronts: Fronts) -> float:
    """Return how many one factorisation takes."""
    own, boundary = fronts.pivots, np.diff(fronts.start) - fronts.pivots
    return float(np.sum(own**3 / 6 + own**2 * boundary / 2 + own * boundary * (boundary + 1) / 2))


def _rate(amount: float, work: Callable[[], object]) -> float:
    """Return billions a second."""
    work()
    return amount / standard.seconds(work, 15) / 1e9


def _solver_rates(problem: SectionProblem, parameters: FloatArray) -> dict[str, float]:
    mode = problem.modes[0]
    fronts, (sweep, visits), cells = mode.fronts, mode.visits, len(parameters)
    pencil = Pencil(fronts, mode.assemble(mode.cells(np.exp(parameters)))[0])
    factorize = partial(pencil.factor, problem.scales[:LANES])
    x, reached = empty_rhs(LANES, sweep.slots), np.zeros(mode.grid.node_count, np.bool_)
    sources = empty_lanes(*mode.grid.parameter.shape, 4)
    x[:], sources[:] = 0, 1
    no_sites = np.zeros((0, 2), np.int64), np.zeros((LANES, 0, 2), np.complex128)
    given = fronts, sweep, visits, factorize().values, x, reached, sources, *no_sites
    down = partial(derivatives, *given, empty_rhs(WORKSPACE), empty_rhs(LANES, cells))
    in_l = fronts.panel_start[-1] - np.sum(fronts.pivots * (fronts.pivots + 1) // 2)
    return {
        "Factorisation": _rate(_FLOPS * _multiply_adds(fronts), factorize),
        "The Jacobian's sweep": _rate(_FLOPS * RHS_COUNT * (in_l + 4 * len(visits.cell)), down),
    }


def main() -> None:
    set_threads(1)
    spin = partial(_in_registers, to_lanes(np.full((LANES, 14), 0.5 + 0.5j)))
    peak = _rate(6 * _ROUNDS * _FLOPS, spin)

    heading("One thread", "Rate", "Share of the peak")
    row(f"Multiply-adds in registers, {SUM_WIDTH} doubles wide", f"{peak:.0f} GFlop/s", "")
    data, truth = standard.load()
    for mesh in (standard.finer(truth.mesh, math.sqrt(10)), truth.mesh):
        problem = SectionProblem(data, truth.sampled_on(mesh))
        parameters = problem.parameters(truth)
        for name, rate in _solver_rates(problem, parameters).items():
            row(f"{name}, {len(parameters):,} cells", f"{rate:.0f} GFlop/s", f"{rate / peak:.0%}")

    matrix = problem.linearize(parameters).jacobian.dense(np.float32)
    step, shift = np.ones(matrix.shape[1]), np.ones(len(matrix))
    flops, block = 2 * matrix.size, np.ones((len(step), 64))
    stream = _rate(flops, partial(matrix.dot, step.astype(np.float32)))
    row("One product with the Jacobian, by BLAS", f"{stream:.0f} GFlop/s", "")
    many = _rate(64 * flops, partial(SinglePrecisionMatrix(matrix, shift).matmat, block))
    row("The SVD's products, in single precision", f"{many:.0f} GFlop/s", f"{many / peak / 2:.0%}")
    both = _rate(2 * flops, partial(QuantisedMatrix(matrix, shift).fused_products, step, shift))
    row("Both products of a Krylov step", f"{both / stream:.1f} times the rate of BLAS", "")

    set_threads(2)
    pair = _rate(12 * _ROUNDS * _FLOPS, lambda: thread_map(lambda _: spin(), [0, 1]))
    print(f"\nIn registers, two threads do {pair / peak:.2f} times the work of one.")


if __name__ == "__main__":
    main()
