"""How near the kernels run to what the processor can do: `python -m benchmarks.peak`."""

from collections.abc import Callable
from functools import partial

import numba
import numpy as np

from benchmarks import standard_problem as standard
from benchmarks.measuring import heading, row
from engine.conventions import FloatArray
from engine.linalg.dissection import Fronts
from engine.linalg.lanes import LANES, add, empty_lanes, load, minus_product, store, to_lanes
from engine.linalg.multifrontal import BLOCK
from engine.linalg.solver import Pencil
from engine.linalg.stored import Stored
from engine.linalg.threads import set_threads, thread_map
from engine.physics.section.fields import SIDES
from engine.physics.section.problem import SectionProblem

_FLOPS = 8 * LANES
"""In one complex multiply-add of all lanes."""
_ROUNDS = 5_000_000


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _in_registers(values: FloatArray) -> None:
    """Do 6 × _ROUNDS multiply-adds that wait neither for memory nor for one another."""
    a, b = load(values, 6), load(values, 7)
    c0, c1, c2 = load(values, 0), load(values, 1), load(values, 2)
    c3, c4, c5 = load(values, 3), load(values, 4), load(values, 5)
    for _ in range(_ROUNDS):
        c0, c1, c2 = minus_product(c0, a, b), minus_product(c1, a, b), minus_product(c2, a, b)
        c3, c4, c5 = minus_product(c3, a, b), minus_product(c4, a, b), minus_product(c5, a, b)
    store(values, 0, add(add(add(c0, c1), add(c2, c3)), add(c4, c5)))


def _multiply_adds(fronts: Fronts) -> float:
    """Return how many one factorisation takes."""
    own, boundary = fronts.pivots, np.diff(fronts.start) - fronts.pivots
    return float(np.sum(own**3 / 6 + own**2 * boundary / 2 + own * boundary * (boundary + 1) / 2))


def _rate(amount: float, work: Callable[[], object]) -> float:
    """Return billions a second."""
    work()
    return amount / standard.seconds(work, 15) / 1e9


def main() -> None:
    set_threads(1)
    spin = partial(_in_registers, to_lanes(np.full((LANES, 8), 0.5 + 0.5j)))
    peak = _rate(6 * _ROUNDS * _FLOPS, spin)

    data, truth = standard.load()
    problem = SectionProblem(data, truth)
    parameters, mode = problem.parameters(truth), problem.modes[0]
    pencil = Pencil(mode.fronts, mode.assemble(mode.cells(np.exp(parameters)))[0])
    factorize, nodes = partial(pencil.factor, problem.scales[:LANES]), mode.grid.node_count
    factor, sides = factorize(), empty_lanes(nodes, SIDES)
    sides.fill(0.0)
    substitute = partial(factor.solve_blocks, sides, np.zeros((SIDES // BLOCK, nodes), np.bool_))

    heading("One thread", "Rate", "Share of the peak")
    row(f"Multiply-adds in registers, {LANES} doubles wide", f"{peak:.0f} GFlop/s", "")
    for name, count, work in (
        ("Factorisation", _multiply_adds(mode.fronts), factorize),
        ("Back substitution for the Jacobian", SIDES * mode.fronts.panel_start[-1], substitute),
    ):
        rate = _rate(_FLOPS * count, work)
        row(name, f"{rate:.0f} GFlop/s", f"{rate / peak:.0%}")

    matrix = problem.linearize(parameters).jacobian.dense(np.float32)
    step, shift = np.ones(matrix.shape[1]), np.ones(len(matrix))
    stream = _rate(matrix.nbytes, partial(matrix.dot, step.astype(np.float32)))
    both = _rate(matrix.nbytes, partial(Stored(matrix, shift).there_and_back, step, shift))
    row("Reading the Jacobian, by BLAS", f"{stream:.0f} GB/s", "")
    row("Both products of a Krylov step", f"{both:.0f} GB/s", f"{both / stream:.0%}")

    set_threads(2)
    pair = _rate(12 * _ROUNDS * _FLOPS, lambda: thread_map(lambda _: spin(), [0, 1]))
    print(f"\nIn registers, two threads do {pair / peak:.2f} times the work of one.")


if __name__ == "__main__":
    main()
