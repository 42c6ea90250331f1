"""The multifrontal solver against SuperLU, which pivots and shares no code with it."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from tellurix_engine.linalg.direct.dissection import analyse, needed_fronts
from tellurix_engine.linalg.direct.multifrontal import BLOCK
from tellurix_engine.linalg.direct.solver import Pencil
from tellurix_engine.linalg.simd.lanes import LANES, empty_lanes, from_lanes, to_lanes
from tellurix_engine.physics.section import thick
from tellurix_engine.physics.section.modes import term_scales
from tellurix_engine.physics.section.problem import SectionProblem
from tests.engine.physics.surveys import rough_earth, survey
from tests.project import ROOT

# Two stable solvers differ by rounding times the condition number; a wrong entry gives order 1.
AGREEMENT = 1e-10
SCALES = np.array([[1, 1j * w, np.sqrt(1j * w)] for w in (1e-3, 0.1, 1.0, 50.0)])


def grid_pattern(present, diagonals, per_node):
    """Return one triangle's entries and each unknown's node, for the nodes that are present."""
    row, column = np.divmod(np.arange(present.size).repeat(per_node), present.shape[1])
    down, across = np.abs(row[:, None] - row), np.abs(column[:, None] - column)
    touch = (np.maximum(down, across) if diagonals else down + across) <= 1
    used = present[row, column]
    return *np.nonzero(np.triu(touch & used & used[:, None])), row, column


def random_terms(first, second, random):
    """Return three diagonally dominant, and so positive definite, terms."""
    terms = random.uniform(-1, 1, (len(first), 3))
    link = first != second
    total = np.full((second.max() + 1, 3), 0.1)
    for end in (first, second):
        np.add.at(total, end[link], np.abs(terms[link]))
    terms[~link] = total[first[~link]]
    return terms


def superlu(first, second, entries, b):
    """Solve entries[lane] for b[lane], leaving the unknowns that have no entry as they are."""
    used, size = np.unique(first), b.shape[1]
    x = b.copy()
    for lane, values in enumerate(entries):
        half = sparse.csc_array((values, (first, second)), shape=(size, size))
        matrix = half + half.T - sparse.diags_array(half.diagonal())
        x[lane, used] = splu(sparse.csc_array(matrix[used][:, used])).solve(b[lane, used])
    return x


def distance(found, expected):
    """Return the worst relative distance, over the lanes and the right-hand sides."""
    return (np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1)).max()


def check_pattern(present, diagonals, per_node, random):
    first, second, row, column = grid_pattern(present, diagonals, per_node)
    terms = random_terms(first, second, random)
    pencil = Pencil(analyse(first, second, row, column), terms)
    factor = pencil.factor(SCALES)
    b = random.normal(size=(LANES, len(row), 2 * BLOCK, 2)) @ [1, 1j]
    # One full right-hand side, and seven with a single entry, which skip most fronts.
    touched = np.zeros((len(row), 2 * BLOCK), dtype=bool)
    touched[:, 0] = True
    touched[random.choice(first, 2 * BLOCK), range(2 * BLOCK)] = True
    b *= touched
    expected = superlu(first, second, SCALES @ terms.T, b)

    single, block, on_the_way, few = (to_lanes(b[..., k]) for k in (0, slice(None), 0, 0))
    wanted, nothing = random.choice(first, 2), to_lanes(np.zeros((LANES, len(first) // 2)))
    pencil.solve_at(needed_fronts(pencil.fronts, wanted), SCALES, nothing, few)
    assert distance(from_lanes(few[wanted]), expected[:, wanted, 0]) < AGREEMENT
    pencil.factor(SCALES, x=on_the_way)
    assert distance(from_lanes(on_the_way), expected[..., 0]) < AGREEMENT
    factor.solve(single)
    factor.solve_blocks(block, touched.T.reshape(2, BLOCK, -1).any(axis=1))
    assert distance(from_lanes(single), expected[..., 0]) < AGREEMENT
    assert distance(from_lanes(block), expected) < AGREEMENT


STENCILS = pytest.mark.parametrize(
    ("diagonals", "per_node"), [(False, 1), (True, 1), (False, 2), (True, 2)]
)


@STENCILS
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 2), (2, 2), (1, 37), (37, 1), (2, 19), (3, 3), (7, 12), (23, 17)]
)
def test_full_grids(shape, diagonals, per_node):
    check_pattern(np.ones(shape, dtype=bool), diagonals, per_node, np.random.default_rng(0))


@STENCILS
@pytest.mark.parametrize("share", [0.1, 0.4, 0.7, 0.9])
def test_grids_with_holes_and_islands(share, diagonals, per_node):
    random = np.random.default_rng(1)
    for _ in range(4):
        check_pattern(random.random((13, 16)) < share, diagonals, per_node, random)


@STENCILS
def test_grid_in_two_separate_halves(diagonals, per_node):
    present = np.ones((6, 15), dtype=bool)
    present[:, 6:9] = False
    check_pattern(present, diagonals, per_node, np.random.default_rng(2))


@pytest.mark.parametrize("air", [False, True])
@pytest.mark.parametrize("component", ["Zxy", "Zyx"])
def test_real_systems(component, air):
    model, periods = rough_earth(air), np.array([0.01, 0.3, 10.0, 300.0])
    problem = SectionProblem(survey([-1000, 0, 300, 2500], periods, [component]), model)
    (mode,) = problem.modes
    cells, scales = mode.cells(np.exp(problem.parameters(model))), term_scales(periods)
    terms, source = mode.assemble(cells)
    remainder = empty_lanes(*cells.down.shape, 2)
    thick.remainder(cells.down, cells.mass, np.abs(scales[:, 2]), remainder)
    x, extra = to_lanes(scales @ source.T), to_lanes(np.zeros((LANES, len(terms))))
    thick.assemble(remainder, mode.place, mode.base, extra, x)
    expected = superlu(*mode.entries, scales @ terms.T + from_lanes(extra), from_lanes(x))
    Pencil(mode.fronts, terms).factor(scales, extra).solve(x)
    assert distance(from_lanes(x), expected) < AGREEMENT


def test_lane_arrays_start_on_a_cache_line_and_keep_their_values():
    assert all(empty_lanes(size).ctypes.data % 64 == 0 for size in range(1, 20))
    values = np.arange(LANES * 6).reshape(LANES, 2, 3) * (1 - 2j)
    np.testing.assert_array_equal(from_lanes(to_lanes(values)), values)


@pytest.mark.long
def test_the_kernels_for_a_processor_without_wide_vectors():
    """This compiles them afresh, for the plainest processor of this family."""
    tests = ROOT / "tests/engine"
    files = [
        __file__,
        tests / "linalg/dense/test_quantised.py",
        tests / "physics/section/test_jacobian.py",
    ]
    chosen = "real_systems or halves or one_matrix or one_sweep"
    command = [sys.executable, "-m", "pytest", "-q", *files, "-k", chosen]
    env = os.environ | {"NUMBA_CPU_NAME": "generic"}
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert "12 passed" in done.stdout, done.stdout
