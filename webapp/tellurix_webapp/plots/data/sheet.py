"""Small pictures of many sites' curves on the same axes, as the paths of SVG."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.diagnostics.curves import Curve
from tellurix_engine.plotting.plot_style import CURVE_COLOURS

_ACROSS, _RHO, _PHASE = (44, 296), (140, 6), (206, 152)
"""Where the ends of each axis lie in a picture of 300 by 224."""
_MOST_TICKS = 4
_STRAY_PERCENT = 1
"""This share of the resistivities may lie beyond each end of their axis."""


@dataclass(frozen=True)
class SheetAxes:
    """The ends of the axes of period and of resistivity, as log₁₀."""

    periods: tuple[float, float]
    rho: tuple[int, int]

    @classmethod
    def holding(cls, period_s: FloatArray, rho_ohm_m: FloatArray) -> "SheetAxes":
        logs = np.log10(rho_ohm_m[rho_ohm_m > 0])
        low, high = (
            np.percentile(logs, [_STRAY_PERCENT, 100 - _STRAY_PERCENT]) if len(logs) else (1, 3)
        )
        first = math.floor(low)
        periods = math.log10(period_s.min()) - 0.15, math.log10(period_s.max()) + 0.15
        return cls(periods, (first, max(math.ceil(high), first + 2)))

    def period_ticks(self) -> list[tuple[int, str]]:
        return _decades(self.periods, _ACROSS)

    def value_ticks(self) -> list[tuple[int, str]]:
        """Return the ticks of resistivity, and then those of phase."""
        degrees = [(int(_placed(at, (0, 90), _PHASE)), f"{at}°") for at in (0, 45, 90)]
        return _decades(self.rho, _RHO) + degrees

    def dots(self, found: Mapping[str, Curve], site: int) -> Iterator[tuple[str, str]]:
        """Yield the colour and the path of each curve of a site. Strays are put on the frame."""
        for name, whole in found.items():
            own = whole.part(slice(*np.searchsorted(whole.site, [site, site + 1])))
            x = _placed(np.log10(own.period_s), self.periods, _ACROSS)
            logs = np.log10(np.where(own.rho_ohm_m > 0, own.rho_ohm_m, np.nan))
            y = np.append(_placed(logs, self.rho, _RHO), _placed(own.phase_deg, (0, 90), _PHASE))
            places = np.column_stack([np.tile(x, 2), y])[np.isfinite(y)].astype(int).tolist()
            if places:
                yield CURVE_COLOURS[name], "".join(f"M{x} {y}h0" for x, y in places)


def _placed(
    value: FloatArray | float, ends: tuple[float, float], at: tuple[int, int]
) -> FloatArray:
    return np.asarray(np.rint(np.interp(value, ends, at)))


def _decades(ends: tuple[float, float], at: tuple[int, int]) -> list[tuple[int, str]]:
    powers = range(math.ceil(ends[0]), math.floor(ends[1]) + 1)
    return [
        (int(_placed(power, ends, at)), f"{10.0**power:g}" if abs(power) < 5 else f"1e{power}")
        for power in powers[:: math.ceil(len(powers) / _MOST_TICKS) or 1]
    ]
