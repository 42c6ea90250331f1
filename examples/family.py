"""Every 2-D inversion on one profile, mode by mode, as Oldenburg and Ellis (1993) did on COPROD2.

Run as `python examples/family.py DATA`, on the COPROD2 data. It prints the misfits, and
the least resistivity where the North American Central Plains conductor lies.
"""

import sys

import numpy as np

import tellurix

RUNS = {f"`{name}`": {"method": name} for name in ("occam", "nlcg", "subspace", "focusing", "aim")}
RUNS["`subspace`, `measure=paper`"] = {"method": "subspace", "measure": "paper"}
MODES = {"TE": ["TE"], "TM": ["TM"], "determinant": ["det"], "joint": ["TE", "TM"]}
CONDUCTOR_M = [60e3, 150e3, 8e3, 40e3]


def invert(data: str, modes: list[str], method: str, **settings: str) -> tellurix.Result:
    chosen = {"rho_floor": 0.1, "phase_floor_deg": 5, "prepare": "none", **settings}
    return tellurix.invert(data, method, modes=modes, progress=False, **chosen)  # type: ignore[arg-type]


def conductor(model: tellurix.Model) -> tuple[float, float]:
    """Return the least resistivity in the box, and its depth in km."""
    inside = tellurix.cells_within(CONDUCTOR_M, model.mesh)  # type: ignore[arg-type]
    by_layer = np.where(inside, model.resistivity_ohm_m, np.inf).min(axis=1)
    # Of a block with one resistivity throughout, the middle.
    depths_m = model.mesh.z_centres_m[by_layer < 1.01 * by_layer.min()]
    return float(by_layer.min()), float(np.median(depths_m) / 1e3)


def main() -> None:
    print(f"| | {' | '.join(MODES)} |\n{'| --- ' * (1 + len(MODES))}|")
    for name, run in RUNS.items():
        cells = []
        for modes in MODES.values():
            result = invert(sys.argv[1], modes, **run)
            ohm_m, depth_km = conductor(result.model)
            misfit = result.summary.get("chi1", result.rms**2)
            cells.append(f"{misfit:.2f}; {float(f'{ohm_m:.2g}'):g} Ωm at {depth_km:.0f} km")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
