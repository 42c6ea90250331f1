"""The synthetic case of Oldenburg and Ellis (1993): two prisms over a conductive basement.

Run as `python examples/prisms.py`. docs/methods/papers.md sets its figures beside the paper's.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import tellurix
from tellurix_engine.data.table import Site
from tellurix_engine.earth.meshing.editing import Patch, painted
from tellurix_engine.earth.regions import Region
from tellurix_engine.examples.volumes import blank

RESISTOR, CONDUCTOR = (-60e3, -20e3, 6e3, 20e3), (20e3, 60e3, 6e3, 20e3)
MESH = tellurix.Mesh(np.linspace(-100e3, 100e3, 51), np.r_[0, np.geomspace(500, 167e3, 30)])
"""50 × 30 cells, with a site on every column and an edge at about 40 km."""
START = tellurix.Model.uniform(MESH, 100)

_LAYERED = {"sensitivities": "fields_1d"}
_JOINT = {"modes": ["TE", "TM"], "sensitivities": "fields_2d"}
RUNS: dict[str, dict[str, Any]] = {
    "aim, determinant, 1-D fields": {"method": "aim", **_LAYERED},
    "aim, β : γ = 10 : 1": {"method": "aim", "beta": 10, **_LAYERED},
    "aim, β : γ = 1 : 10": {"method": "aim", "gamma": 10, **_LAYERED},
    "aim, TE and TM, 2-D fields": {"method": "aim", **_JOINT},
    "subspace, determinant, exact": {"method": "subspace"},
    "subspace, determinant, 1-D fields": {"method": "subspace", **_LAYERED},
    "subspace, TE and TM, 2-D fields": {"method": "subspace", **_JOINT},
}


def truth() -> tellurix.Model:
    bodies: list[Patch] = [((-1e6, 1e6, 41e3, 1e6), 10), (RESISTOR, 1000), (CONDUCTOR, 10)]
    return painted(START, bodies, ~START.is_earth, "earth")


@cache
def prism_data(*curves: str) -> tellurix.DataTable:
    """Return nine frequencies from 1 to 0.00033 Hz, with 5% noise in ρa and 2° in phase."""
    parts = tuple(f"{part}_{curve}" for curve in curves for part in ("rho", "phase"))
    sites = tuple(Site(f"S{k}", 0.0, y) for k, y in enumerate(MESH.y_centres_m.tolist()))
    exact = tellurix.forward(truth(), blank(sites, np.geomspace(1, 3000, 9), parts))
    error = np.where(np.char.startswith(exact.component, "rho"), 0.05 * exact.value.real, 2.0)
    noise = np.random.default_rng(0).standard_normal(len(exact))
    return replace(exact, value=exact.value + error * noise, error=error)


def mean_in(model: tellurix.Model, box: Region) -> float:
    """Return the geometric mean of a box's resistivities."""
    return float(np.exp(np.log(model.resistivity_ohm_m[tellurix.cells_within(box, MESH)]).mean()))


def lateral_share(model: tellurix.Model) -> float:
    """Return the lateral term of equation 10 over the vertical one, without their weights."""
    m = np.log(model.resistivity_ohm_m)
    along = np.abs(np.diff(m, axis=1)).sum(axis=1) @ np.diff(MESH.z_edges_m)
    return float(along / (np.abs(np.diff(m, axis=0)).sum(axis=0) @ np.diff(MESH.y_edges_m)))


def main() -> None:
    usual: dict[str, Any] = {"modes": ["det"], "error_floor": 0, "check_mesh": False}
    usual["prepare"] = "none"  # As in the paper.
    for name, run in RUNS.items():
        data = prism_data("xy", "yx") if "modes" in run else prism_data("det")
        result = tellurix.invert(data, start=START, progress=False, **usual | run)
        summary, model = result.summary, result.model
        print(
            f"{name}: misfit {summary.get('chi1', result.rms**2):.2f} in {summary['iterations']} "
            f"iterations and {summary['forward_solves']} solves; prisms of "
            f"{mean_in(model, RESISTOR):.0f} and {mean_in(model, CONDUCTOR):.0f} Ωm; lateral over "
            f"vertical change {lateral_share(model):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
