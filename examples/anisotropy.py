"""The synthetic tests of Pek, Santos and Li, on anisotropic boxes.

Run as `python examples/anisotropy.py NAME`, where NAME is box, starts, weights, equivalence, dip or
distorter. docs/methods/papers.md says what each shows.
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

import tellurix
from tellurix_engine.conventions import apparent_resistivity
from tellurix_engine.data.table import IMPEDANCES, Site
from tellurix_engine.earth.anisotropy.tensors import horizontal
from tellurix_engine.earth.meshing.editing import Patch, painted
from tellurix_engine.earth.regions import Region

BOX = (-5e3, 5e3, 2e3, 12e3)
UPPER_PART = (-4e3, 4e3, 2e3, 6e3)
LAMELLAE = (10.0, 100.0, 10.0, 30.0, 0.0, 0.0)
"""ρ₁, ρ₂, ρ₃ in Ωm, and strike, dip and slant in degrees."""
SITES_M = tuple(np.linspace(-9e3, 9e3, 7))
PERIODS_S = np.geomspace(0.01, 300, 10)

_PADDING_M = np.cumsum(1e3 * 1.6 ** np.arange(1, 11))
MESH = tellurix.Mesh(
    np.concatenate([-12e3 - _PADDING_M[::-1], np.arange(-12e3, 13001, 1e3), 13e3 + _PADDING_M]),
    np.concatenate(
        [
            [0, 100, 250, 450, 700, 1000, 1450, 2000, 2500, 3000, 3500],
            np.arange(4e3, 13001, 1e3),
            13e3 + _PADDING_M,
        ]
    ),
)
"""45 × 30 cells, which is the paper's 1,350."""


def earth(*bodies: Patch, host_ohm_m: float = 300.0) -> tellurix.Model:
    host = tellurix.Model.uniform(MESH, host_ohm_m)
    return painted(host, bodies, ~host.is_earth, "earth")


def measure(
    model: tellurix.Model, noise: float = 0.025, sites_m: tuple[float, ...] = SITES_M
) -> tellurix.DataTable:
    """Return the four impedances from a finer mesh, with noise as a share of the largest."""
    site, period, component = (
        axis.ravel()
        for axis in np.meshgrid(np.arange(len(sites_m)), PERIODS_S, IMPEDANCES, indexing="ij")
    )
    sites = tuple(Site(f"S{k}", 0.0, y) for k, y in enumerate(sites_m, start=1))
    ones = np.ones(len(site))
    rows = tellurix.DataTable(
        sites, site, period, component, ones.astype(np.complex128), ones, 0 * ones
    )
    y, z = (np.union1d(at, (at[1:] + at[:-1]) / 2) for at in (MESH.y_edges_m, MESH.z_edges_m))
    exact = tellurix.forward(model.sampled_on(tellurix.Mesh(y, z)), rows).value
    error = noise * np.abs(exact).reshape(-1, 4).max(axis=1).repeat(4)
    real, imag = np.random.default_rng(0).standard_normal((2, len(exact)))
    return replace(rows, value=exact + error * (real + 1j * imag), error=error)


def invert(data: tellurix.DataTable, method: str = "occam", **settings: Any) -> tellurix.Result:
    usual: dict[str, Any] = {"anisotropy": "azimuthal", "error_floor": 0, "check_mesh": False}
    usual |= {"prepare": "none", "residuals": "linear"}  # As in the paper.
    start = settings.pop("start", earth(host_ohm_m=100))
    return tellurix.invert(data, method, start=start, progress=False, **usual | settings)


def seen(model: tellurix.Model, box: Region = UPPER_PART) -> tuple[float, float, float]:
    """Return a box's least and greatest horizontal resistivity, and the azimuth of the least."""
    least, most, azimuth = (
        values[tellurix.cells_within(box, model.mesh)] for values in horizontal(model.six)
    )
    mean = np.angle(np.exp(2j * azimuth).sum(), deg=True) / 2
    return float(np.exp(np.log(least).mean())), float(np.exp(np.log(most).mean())), float(mean)


def tell(name: str, result: tellurix.Result, box: Region = UPPER_PART) -> None:
    least, most, azimuth = seen(result.model, box)
    inside = tellurix.cells_within(box, result.model.mesh)
    principal = np.array([np.median(grid[inside]) for grid in result.model.principal_ohm_m])
    angles = np.array([np.median(grid[inside]) for grid in result.model.angles_deg])
    print(
        f"{name}: RMS {result.rms:.2f}; horizontally {least:.1f} Ωm at {azimuth:.0f}° and "
        f"{most:.0f} Ωm across; ρ = {principal.round()}, angles = {angles.round()}; "
        f"Φs = {result.summary['structure_penalty']:.1f}"
    )


def box() -> None:
    """Section 3.1.1, and whether these data need anisotropy."""
    for name, body in (("Anisotropic box", LAMELLAE), ("Isotropic box", 10.0)):
        result = invert(measure(earth((BOX, body))), target_rms=1.02)
        tell(name, result)
        print(" ", tellurix.appraise("feature", result, trial="isotropic", progress=False).sentence)


def starts() -> None:
    """Fig. 3: the same weights, from four starts."""
    data = measure(earth((BOX, LAMELLAE)))
    fixed: dict[str, Any] = {"weight": "fixed", "alpha": 10}
    for strike in (30, -60, -15):
        tell(f"From {strike}°", invert(data, start_angles_deg=[strike, 0, 0], **fixed))
    halves: list[Patch] = [
        ((-1e6, 0, 0, 1e6), (90, 110, 100, 30, 0, 0)),
        ((0, 1e6, 0, 1e6), (110, 90, 100, -59, 0, 0)),
    ]
    tell("From 30° on the left, −59° on the right", invert(data, start=earth(*halves), **fixed))


def weights() -> None:
    """Fig. 4: the pair of weights that the paper prefers, and ten times less and more of each."""
    data = measure(earth((BOX, LAMELLAE)))
    for structure, anisotropy in ((10, 1), (1, 1), (100, 1), (10, 0.1), (10, 10)):
        share = anisotropy / structure
        result = invert(data, weight="fixed", alpha=structure, anisotropy_weight=share)
        tell(f"λs = {structure}, λa = {anisotropy}", result)


def equivalence() -> None:
    """Eq. 18 and Fig. 6: dipping tensors that have 32.5 Ωm across strike."""
    for dip, across in ((0, 32.5), (30, 40), (60, 100), (75, 346)):
        cosine = np.cos(np.radians(dip)) ** 2
        third = (32.5 - across * cosine) / (1 - cosine) if dip else 10.0
        model = earth((BOX, (10, across, third, 0, dip, 0)))
        column = model.sampled_on(tellurix.Mesh(np.array([-1.0, 1.0]), MESH.z_edges_m))
        shown = []
        for name, ground in (("layers", column), ("box", model)):
            data = measure(ground, 1e-9, (0.0,))
            row = np.flatnonzero(data.has("Zyx"))[7]
            rho = apparent_resistivity(data.value, data.period_s)[row]
            shown.append(f"{name} {rho:.2f} Ωm, {np.angle(data.value[row], deg=True):.1f}°")
        print(f"Dip {dip}°, ρ₂ {across:g}, ρ₃ {third:.1f}; yx at 30 s: {'; '.join(shown)}")


def dip() -> None:
    """Fig. 7: lamellae that dip at 60°, with the dip held at zero and set free.

    The data keep their errors but have no noise, which would make a conductor lopsided too.
    """
    truth = earth((BOX, (10, 100, 10, 30, 60, 0)))
    data = replace(measure(truth), value=measure(truth, noise=0).value)
    five = {"anisotropy": "general", "free_parameters": ["rho1", "rho2", "rho3", "strike", "dip"]}
    cases: dict[str, dict[str, Any]] = {
        "Dip held at 0°": {},
        "Dip free": five,
        "Dip free, softly uniaxial": five | {"pair_weights": [100, 1, 1]},
        "Dip held at the true 60°": {"start_angles_deg": [30, 60, 0]},
        "No diagonals": five | {"modes": ["TE", "TM"]},
    }
    for name, settings in cases.items():
        result = invert(data, target_rms=0.5, **settings)
        tell(name, result)
        excess = 1 / horizontal(result.model.six)[1] - 1 / 300
        weight = (excess * tellurix.cells_within((-9e3, 9e3, 1e3, 8e3), MESH)).sum(axis=0)
        centre_m = weight @ MESH.y_centres_m / weight.sum()
        print(f"  Across strike, it is centred on y = {centre_m:.0f} m.")


def distorter() -> None:
    """Section 3.2: a shallow, strongly anisotropic block over a layer of another strike."""
    block, layer = (-3e3, 3e3, 0, 1e3), (-1e6, 1e6, 6e3, 13e3)
    truth = earth((layer, (20, 200, 20, -20, 0, 0)), (block, (1, 100, 1, 20, 0, 0)))
    result = invert(measure(truth, sites_m=tuple(np.arange(-9.5e3, 11e3, 2e3))), target_rms=1.1)
    tell("The block (1 and 100 Ωm, 20°)", result, (-2e3, 2e3, 0, 700))
    tell("The layer (20 and 200 Ωm, −20°)", result, (-9e3, 9e3, 6e3, 13e3))


EXAMPLES = {
    example.__name__: example for example in (box, starts, weights, equivalence, dip, distorter)
}

if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in EXAMPLES:
        sys.exit(f"Name one of: {', '.join(EXAMPLES)}.")
    EXAMPLES[sys.argv[1]]()
