"""A map's latitude and longitude as polynomials, which a browser can evaluate at any zoom."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander2d

from tellurix_engine.conventions import ComplexArray, FloatArray
from tellurix_engine.data.geography.projection import is_located, locate_all, map_frame, project
from tellurix_engine.data.table import Site
from tellurix_engine.plotting.content.maps import Map, bounds

_DEGREE, _SAMPLES = 6, 15
_REACHES = (4.0, 2.0, 1.0, 0.6)
"""In widths of what the map holds. The first over which the fit is good is taken."""
_TOLERANCE = 3e-3
"""As a share of that width: about a pixel."""
_DEGREE_KM = 111.2


@dataclass(frozen=True, eq=False)
class DegreeFit:
    """It holds within `reach` of `centre` each way. Points are east + i north, in the map's unit.

    `terms` are [latitude, longitude][power of east][power of north], of (point − centre) / reach.
    """

    centre: complex
    reach: float
    terms: FloatArray


def fit_of_sites(sites: Sequence[Site]) -> DegreeFit | None:
    """Return the fit of the map of `map_places`, in km; `None` if no site has a latitude."""
    if not (located := [site for site in sites if is_located(site)]):
        return None
    frame = map_frame(located)
    holding = project(located, frame) @ np.array([1j, 1]) / 1e3
    return _fit(lambda at: np.array(locate_all(frame, 1e3 * at.imag, 1e3 * at.real)), holding, 1.0)


def fit_of_map(on: Map, holding: ComplexArray) -> DegreeFit | None:
    """Return the fit of a volume's map round these points; `None` if it has no frame."""
    if on.model.frame is None:
        return None
    return _fit(lambda at: on.coordinates(on.places_m(at)).T, holding, on.metres / 1e3)


def _fit(
    degrees: Callable[[ComplexArray], FloatArray], holding: ComplexArray, unit_km: float
) -> DegreeFit | None:
    """Fit `degrees`, which gives [latitude, longitude][point]. Round a pole nothing fits."""
    low, high = bounds(holding)
    centre, width = (low + high) / 2, max((high - low).real, (high - low).imag) or 1 / unit_km
    x, y = np.reshape(np.meshgrid(*[np.linspace(-1, 1, _SAMPLES)] * 2), (2, -1))
    basis = polyvander2d(x, y, [_DEGREE, _DEGREE])
    for reach in width * np.array(_REACHES):
        values = degrees(centre + reach * (x + 1j * y))
        latitude, longitude = values[:, len(x) // 2]
        values[1] = (values[1] - longitude + 180) % 360 - 180 + longitude
        terms = np.linalg.lstsq(basis, values.T, rcond=None)[0].astype(np.float64)
        off_km = _DEGREE_KM * np.abs(basis @ terms - values.T) * [1, np.cos(np.radians(latitude))]
        if off_km.max() <= _TOLERANCE * width * unit_km:
            return DegreeFit(centre, float(reach), terms.T.reshape(2, _DEGREE + 1, -1))
    return None
