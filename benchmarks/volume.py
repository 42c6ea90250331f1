"""The 3-D solver and inversions: python -m benchmarks.volume [dike | cube | block | scaling]."""

import argparse
import csv
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks import staggered
from benchmarks.measuring import on_its_own, peak_memory_mb, timed
from tellurix_engine.conventions import ComplexArray
from tellurix_engine.data.table import IMPEDANCES, Site
from tellurix_engine.earth.model import Model
from tellurix_engine.examples import volumes as paper
from tellurix_engine.physics.integral_equation.problem import VolumeProblem
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import execute

BLOCK_M = np.array([[-400, 400], [-200, 200], [200, 600]], float)
HOST = Model.layered([], [100.0])


def dike() -> None:
    data = paper.dike_data()
    took = timed(lambda: execute("focusing", data, paper.DIKE_SETTINGS), threads=2)
    result = took.answer
    model, summary = result.model, result.summary
    assert model.is_volume
    ohm_m = model.resistivity_ohm_m
    true, found = paper.dike_model().sampled_like(model).resistivity_ohm_m < 10, ohm_m < 10
    print(
        f"RMS {result.rms:.3f} after {summary['iterations']} iterations, of which "
        f"{summary['approximate_iterations']} approximate: {took} (target: 600 S), "
        f"{peak_memory_mb():.0f} MB (target: 2,000).\n{found.sum()} cells are under 10 Ωm, at "
        f"{1 / np.mean(1 / ohm_m[found]):.1f} Ωm; {np.sum(found & true)} of them are among the "
        f"dike's {true.sum()}, which have {1 / np.mean(1 / ohm_m[true]):.1f} Ωm. The approximation "
        f"is {summary['approximation_error']:.2f} errors from the rigorous response."
    )


def cube() -> None:
    data = paper.cube_data()
    took = timed(lambda: execute("lql", data, paper.CUBE_SETTINGS), threads=2)
    result = took.answer
    ohm_m = result.model.resistivity_ohm_m
    print(
        f"RMS {result.rms:.2f}: {took}, {peak_memory_mb():.0f} MB. The least resistivity is "
        f"{ohm_m.min():.0f} Ωm, at {result.model.mesh.centres_m.reshape(-1, 3)[ohm_m.argmin()]} m."
    )


def block() -> None:
    with (Path(__file__).parent / "block" / "responses.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["component"] in IMPEDANCES]
    periods = np.array([*dict.fromkeys(float(row["period_s"]) for row in rows)])
    places = np.array([*dict.fromkeys((float(row["x_m"]), float(row["y_m"])) for row in rows)])
    truth = np.array([complex(float(row["real"]), float(row["imag"])) for row in rows])
    truth = truth.reshape(len(places), len(periods), 2, 2)
    sites = tuple(Site(str(number), *place) for number, place in enumerate(places.tolist()))

    def ours(width_m: float) -> ComplexArray:
        x, y, z = (np.arange(low, high + 1, width_m) for low, high in BLOCK_M)
        model = Model.of_background(x, y, z, HOST).with_box(BLOCK_M, 3.0)
        return forward(model, paper.blank(sites, periods, IMPEDANCES)).value.reshape(truth.shape)

    def theirs(count: int) -> ComplexArray:
        each = [staggered.impedances(BLOCK_M, (3, 100), places, one, count) for one in periods]
        return np.stack(each, axis=1)

    cases = {f"Tellurix, {width} m cells": partial(ours, width) for width in (100, 50, 25)}
    if find_spec("emg3d"):
        staggered.impedances(BLOCK_M, (3, 100), places, 1.0, 32)  # This compiles it.
        cases |= {f"emg3d, {count}³ cells": partial(theirs, count) for count in (32, 48)}
    else:
        print("For the comparison: pip install emg3d\n")
    print("| the block, one thread | largest error in Z | time |\n| --- | --- | --- |")
    size = np.sqrt(np.abs(truth[..., 0, 1] * truth[..., 1, 0]))[..., None, None]
    for name, work in cases.items():
        took = timed(work)
        print(f"| {name} | {np.max(np.abs(took.answer - truth) / size):.2%} | {took} |", flush=True)


def scaling() -> None:
    data, box = paper.dike_data(), np.reshape(paper.DIKE_SETTINGS["volume_m"], (3, 2))
    print(
        "| the dike's survey, two threads | first solve | next | peak MB |\n" + "| --- " * 4 + "|"
    )
    for counts in ((16, 25, 8), (36, 56, 16)):
        x, y, z = (np.linspace(a, b, n + 1) for (a, b), n in zip(box, counts, strict=True))
        problem = VolumeProblem(data, Model.of_background(x, y, z, HOST))
        solve = partial(problem.predict, problem.parameters(paper.dike_model()))
        first, later = timed(solve, threads=2), timed(solve, threads=2)
        print(f"| {np.prod(counts):,} cells | {first} | {later} | {peak_memory_mb():.0f} |")


def main() -> None:
    cases = {case.__name__: case for case in (dike, cube, block, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=cases, help="default: all")
    chosen = parser.parse_args().case
    for name in [chosen] if chosen else cases:
        on_its_own(cases[name])
        print(flush=True)


if __name__ == "__main__":
    main()
