"""How well known static shifts come back: `python -m benchmarks.static_shifts`.

Each row of the table has 20 draws of the noise and of the shifts, inverted by `occam`.
"""

from dataclasses import replace

import numpy as np

import tellurix
from benchmarks import standard_problem
from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.setup import forward

SITES, DRAWS = 7, 20


def over_a_block(top_m: float) -> DataTable:
    """Return TE and TM over 5 Ωm in 100 Ωm, with neither noise nor shifts.

    Seven sites, 2 km apart, have eight periods from 0.02 to 50 s. The least skin depth is 710 m.
    """
    y, z = np.arange(-2e3, 14_001, 250), np.arange(0, 4001, 100.0)
    side = growing(375, 3e5, 1.5)
    mesh = Mesh(np.r_[y[0] - side[::-1], y, y[-1] + side], np.r_[z, z[-1] + growing(100, 3e5, 1.3)])
    block = tellurix.cells_within((4000, 8000, top_m, 3000), mesh)
    site, period, mode = np.indices((SITES, 8, 2)).reshape(3, -1)
    sites = tuple(Site(f"S{number}", 0.0, 2000.0 * number) for number in range(SITES))
    periods, zeros = np.geomspace(0.02, 50, 8)[period], np.zeros(len(site))
    component = np.array(["Zxy", "Zyx"])[mode]
    like = DataTable(sites, site, periods, component, zeros.astype(np.complex128), zeros, zeros)
    return forward(Model(mesh, np.where(block, 5.0, 100.0)), like)


def misses(exact: DataTable, noise: float, seed: int) -> FloatArray:
    """Return |found / true − 1| for the shift of each site and mode."""
    random = np.random.default_rng(seed)
    logs = random.normal(0, 0.45, (len(exact.sites), 2))
    shifts = np.exp(logs - logs.mean())
    value = exact.value * np.sqrt(shifts[exact.site, exact.has("Zyx").astype(int)])
    error = noise / 2 * np.abs(value)
    real, imaginary = error * random.standard_normal((2, len(exact)))
    data = replace(exact, value=value + real + 1j * imaginary, error=error)
    result = tellurix.invert(
        data, solve_shifts=True, error_floor=0, check_mesh=False, progress=False
    )
    found = np.array([entry["factor"] for entry in result.summary["static_shifts"]])
    return np.asarray(np.abs(found / shifts.ravel() - 1))


def main() -> None:
    data, truth = standard_problem.load()
    cases = {
        "Block at 1 km": (over_a_block(1000), (0.02, 0.04, 0.06)),
        "Block at 300 m": (over_a_block(300), (0.02,)),
        "The standard problem": (forward(truth, data), (0.05,)),
    }
    print("| Earth | Noise in ρa | RMS miss | Worst, median | Within 10% | Draws with all so |")
    print("| --- " * 6 + "|")
    for name, (exact, noises) in cases.items():
        for noise in noises:
            missed = np.array([misses(exact, noise, seed) for seed in range(DRAWS)])
            worst = missed.max(axis=1)
            print(
                f"| {name} | {noise:.0%} | {np.sqrt(np.mean(missed**2)):.1%} "
                f"| {np.median(worst):.1%} | {np.mean(missed < 0.1):.0%} | {np.sum(worst < 0.1)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
