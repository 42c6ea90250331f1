"""The finite-volume solver and its inversions: python -m benchmarks.regional [CASE ...].

Cascadia and Gabbs Valley are read from the folder that TELLURIX_TEST_DATA names.
"""

import argparse
import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import tellurix
from benchmarks.earths.arrays import make_array, mean_ohm_m
from benchmarks.measuring import heading, on_its_own, peak_memory_mb, row, timed
from tellurix.api.loading import Data
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.constraints import DEFAULT_LIMITS_OHM_M
from tellurix_engine.core.method import Result
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.physics.finite_volume.problem import GridProblem
from tellurix_engine.runs.request import prepare

OUTSIDE = Path(os.environ.get("TELLURIX_TEST_DATA", ""))
MODEM, START = OUTSIDE / "data/formats/modem", OUTSIDE / "references/regional_3d/cascadia"
CASCADIA = MODEM / "cascadia_3d.ws", MODEM / "cascadia_3d_tipper.dat"
AS_MODEM: Json = {
    "prepare": "none",
    "residuals": "linear",
    "modes": ["full", "tipper"],
    "error_floor": 0,
    "tipper_floor": 0,
}


def forward() -> None:
    """Solve Cascadia's 20 systems from cold fields on one thread, and with ten times the cells."""
    whole = tellurix.import_model(CASCADIA, progress=False)
    heading("Cells", "RMS", "Time", "Peak MB")
    for pieces in ((1, 1, 1), (2, 2, 2.5)):
        x, y, z = map(_cut, whole.model.mesh.edges_m, pieces)
        model = whole.model.sampled_on(Mesh(y, z, x))

        def solve(model: tellurix.Model = model) -> float:
            problem = GridProblem(whole.observed, model)
            return problem.observations.rms(problem.predict(problem.parameters(model)))

        took = timed(solve, rounds=3 if max(pieces) == 1 else 1)
        row(
            f"{model.resistivity_ohm_m.size:,}",
            f"{took.answer:.3f}",
            took,
            f"{peak_memory_mb():.0f}",
        )


def cascadia() -> Result:
    """Invert from ModEM's own start, scored as it scores."""
    start = START / "start.ws", START / "masks.cov"
    settings = AS_MODEM | {"target_rms": 1.85, "check_mesh": False}
    return _inverted(CASCADIA[1], start=start, **settings)


def gabbs() -> Result:
    return _inverted(OUTSIDE / "data/arrays/gabbs_valley")


def synthetic() -> Result:
    """Invert 49 distorted sites with their true errors."""
    earth = make_array(20, side=7)
    result = _inverted(earth.data, error_floor=0, tipper_floor=0)
    found = {entry["site"]: entry["matrix"] for entry in result.summary["distortion"]}
    off = np.array([found[site.name] for site in earth.data.sites]) - earth.distortions
    print(
        f"The blocks of 5 and 2,000 Ωm have {mean_ohm_m(result.model, earth.conductor_m):.0f} and "
        f"{mean_ohm_m(result.model, earth.resistor_m):.0f} Ωm. The matrices, which differ from the "
        f"identity by 0.2, are found to {np.sqrt(np.mean(off**2)):.3f}."
    )
    return result


def searches() -> None:
    """Fit one small array by L-BFGS and by inexact Gauss-Newton steps."""
    settings = {"error_floor": 0, "tipper_floor": 0, "target_rms": 1, "check_mesh": False}
    job = prepare("occam", make_array(21, side=4, periods=4, cells=4).data, settings)
    heading("Search", "RMS", "Roughness", "Time")
    for name, flag in (("L-BFGS", True), ("Gauss-Newton", False)):
        inputs = replace(job.setup.inputs, has_only_products=flag)
        inputs.control.tolerance = 1e-3
        took = timed(replace(job, setup=replace(job.setup, inputs=inputs)).run)
        row(name, f"{took.answer.rms:.2f}", f"{took.answer.summary['roughness']:.0f}", took)


def _inverted(data: Data, **settings: Any) -> Result:
    took = timed(lambda: tellurix.invert(data, progress=False, **settings), threads=2)
    result, (low, high) = took.answer, DEFAULT_LIMITS_OHM_M
    values, summary = result.model.resistivity_ohm_m[result.model.is_free], result.summary
    print(
        f"{result.model!r} RMS {result.rms:.2f} on {len(result.observed.real_row):,} data, after "
        f"{summary['iterations']} iterations and {summary['forward_solves']} solves: {took}, "
        f"{peak_memory_mb():.0f} MB. {np.mean((values < 1.001 * low) | (values > high / 1.001)):.2%} "
        f"of the cells are on the limits; mesh_error is {summary.get('mesh_error', np.nan):.2f}."
    )
    return result


def _cut(edges: FloatArray, pieces: float) -> FloatArray:
    cells = len(edges) - 1
    return np.interp(np.linspace(0, cells, round(pieces * cells) + 1), range(cells + 1), edges)


CASES = {case.__name__: case for case in (forward, cascadia, gabbs, synthetic, searches)}


def _run(name: str, folder: Path | None) -> None:
    logging.disable(logging.WARNING)
    if (result := CASES[name]()) and folder:
        tellurix.save(result, folder / name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--keep", type=Path, help="a folder for the inversions' results")
    asked = parser.parse_args()
    if unknown := [name for name in asked.cases if name not in CASES]:
        parser.error(f"there is no case {unknown[0]}.")
    for name in asked.cases or CASES:
        print(f"\n{name}", flush=True)
        if name in ("forward", "cascadia", "gabbs") and not MODEM.is_dir():
            print("Left out: set TELLURIX_TEST_DATA.")
        else:
            on_its_own(_run, name, asked.keep)


if __name__ == "__main__":
    main()
