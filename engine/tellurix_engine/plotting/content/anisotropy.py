"""The quantities of an anisotropic model that can be drawn, with their labels and colours.

All are computed from the canonical form, so relabelled axes give the same picture.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from cmcrameri import cm
from matplotlib.colors import to_hex

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.earth.anisotropy import tensors
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style

Kind = Literal["resistivity", "ratio", "angle"]
PALETTES: dict[Kind, list[str]] = {
    "resistivity": plot_style.RESISTIVITY_PALETTE,
    "ratio": plot_style.MISFIT_PALETTE,
    "angle": [to_hex(colour) for colour in cm.romaO.colors],  # Its two ends meet, as ±90° do.
}
LABELS: dict[Kind, str] = {
    "resistivity": "Resistivity (Ωm)",
    "ratio": "Ratio",
    "angle": "Angle (°)",
}
GREY = "#c9cdd2"
KEY = (
    f"Angles are grey where the ratio is under {tensors.WEAK_RATIO:g}, and turn from x towards y. "
    "Strike and dip are those of the plane that conducts best."
)
_ROUND_RATIOS = (2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 50.0, 100.0, 300.0)


@dataclass(frozen=True)
class Quantity:
    title: str
    kind: Kind
    of_six: Callable[[FloatArray], FloatArray]

    @property
    def label(self) -> str:
        """The title with its unit."""
        return self.title + {"resistivity": " (Ωm)", "ratio": "", "angle": " (°)"}[self.kind]

    def values(self, model: Model) -> FloatArray:
        """Return [z][y], with NaN for air and for angles where the anisotropy is weak."""
        if self is MEAN:
            return model.resistivity_ohm_m
        return self.of_six(tensors.canonical(model.six))

    def change(self, model: Model, since: Model) -> FloatArray:
        """Return a difference on one mesh: in decades, or in degrees the shorter way round."""
        if self.kind != "angle":
            return np.asarray(np.log10(self.values(model) / self.values(since)))
        before = tensors.canonical(since.six)
        after = tensors.nearest_angles(tensors.canonical(model.six), before)
        return np.asarray((self.of_six(after) - self.of_six(before) + 90) % 180 - 90)

    def limits(self, models: Iterable[Model], view: plot_style.Window) -> tuple[float, float]:
        """Return the ends of one scale for these models. All resistivities share theirs."""
        if self.kind == "angle":
            return -90.0, 90.0
        if self.kind == "resistivity":
            return plot_style.colour_range(plot_style.in_view(model, view) for model in models)
        return ratio_range(plot_style.grid_in_view(self.values(m), m.mesh, view) for m in models)


def ratio_range(ratios: Iterable[FloatArray]) -> tuple[float, float]:
    """Return 1, and a round ratio above 99.5% of these."""
    most = float(np.percentile(np.concatenate([*ratios, [1.0]]), 99.5)) * (1 - 1e-9)
    return 1.0, next((r for r in _ROUND_RATIOS if r >= most), 10.0 ** math.ceil(math.log10(most)))


def _degrees(angle: FloatArray, ratio: FloatArray) -> FloatArray:
    return np.where(ratio >= tensors.WEAK_RATIO, np.degrees(angle), np.nan)


def _principal(title: str, which: int) -> Quantity:
    return Quantity(title, "resistivity", lambda six: np.exp(six[which]))


def _angle(title: str, which: int) -> Quantity:
    return Quantity(title, "angle", lambda six: _degrees(six[which], tensors.ratio(six)))


def _horizontal(title: str, which: int) -> Quantity:
    return Quantity(title, "resistivity", lambda six: tensors.horizontal(six)[which])


def _azimuth(six: FloatArray) -> FloatArray:
    least, most, azimuth = tensors.horizontal(six)
    return _degrees(azimuth, most / least)


MEAN = Quantity("Mean resistivity", "resistivity", lambda six: np.exp(six[:3].mean(axis=0)))
QUANTITIES = {
    "mean": MEAN,
    "ratio": Quantity("Ratio ρmax / ρmin", "ratio", tensors.ratio),
    "least_horizontal": _horizontal("Least horizontal resistivity", 0),
    "greatest_horizontal": _horizontal("Greatest horizontal resistivity", 1),
    "azimuth": Quantity("Azimuth of the least horizontal", "angle", _azimuth),
    "rho_min": _principal("Least principal resistivity", 0),
    "rho_mid": _principal("Middle principal resistivity", 1),
    "rho_max": _principal("Greatest principal resistivity", 2),
    "strike": _angle("Strike", tensors.STRIKE),
    "dip": _angle("Dip", tensors.DIP),
    "slant": _angle("Slant", tensors.SLANT),
}
PERCENTILE_MAPS = {
    f"{name}_{percent}": replace(QUANTITIES[name], title=f"{QUANTITIES[name].title}: {rank}")
    for percent, rank in ((5, "5th percentile"), (50, "median"), (95, "95th percentile"))
    for name in ("ratio", "least_horizontal")
}
"""The further grids of an anisotropic ensemble."""


def further_quantities(*models: Model) -> dict[str, Quantity]:
    """Return what can be drawn of these models besides their mean: nothing, if isotropic."""
    has_tensors = any(model.is_anisotropic for model in models)
    return {name: each for name, each in QUANTITIES.items() if has_tensors and each is not MEAN}


def red_means(model: Model) -> str:
    """Say what red means in a plot of a change, whichever quantity it shows."""
    return "less" if further_quantities(model) else "more conductive"


def at_issue(settings: Json) -> str:
    """Return the name of the quantity that an appraisal with these settings tests."""
    is_ratio = settings.get("trial") == "isotropic" or settings.get("quantity") == "ratio"
    return "ratio" if is_ratio else "mean"
