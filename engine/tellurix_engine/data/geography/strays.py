"""Find sites whose latitude and longitude put them far from the rest of their survey."""

from collections.abc import Collection, Sequence

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.projection import is_located
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing

_EARTH_RADIUS_KM = 6371.0
_MIN_KM = 50.0
"""No site is a stray within this distance of the survey's middle."""
_APART, _FAR_APART = 3.0, 20.0
"""In survey radii: beyond the first a typo is looked for; beyond the second a site is a stray."""
_MIN_SITES = 4


def refuse_strays(sites: Sequence[Site], confirmed: Collection[str]) -> None:
    """Raise an `InputError` that names the outlying sites, except those `confirmed` by the user."""
    sites = [site for site in sites if is_located(site)]
    if len(sites) < 2:
        return
    degrees = np.array([(site.latitude, site.longitude) for site in sites], dtype=np.float64)
    points = _points(degrees)
    middle = points[np.argmax(points @ np.median(points, axis=0))]
    distance_km = _distance_km(points, middle)
    ordered = np.sort(distance_km)
    is_gap = ordered[1:] > np.maximum(_APART * ordered[:-1], _MIN_KM)
    is_gap[: (len(sites) - 1) // 2] = False  # At least half of the sites are the survey.
    if not is_gap.any():
        return
    radius_km = float(ordered[is_gap.argmax()])
    far = np.flatnonzero(distance_km > radius_km)
    is_few = len(sites) - len(far) >= _MIN_SITES * len(far)
    causes, strays = [], []
    for index in (index for index in far if sites[index].name not in confirmed):
        typo = _likely_typo(degrees[index], middle, max(2 * radius_km, distance_km[index] / 50))
        if typo or (is_few and distance_km[index] > _FAR_APART * radius_km):
            strays.append(sites[index].name)
            where = f"{strays[-1]} lies {distance_km[index]:,.0f} km from the other sites"
            causes.append(f"{where}, but among them if {typo}." if typo else f"{where}.")
    if strays:
        others = f" So far off too: {listing(strays[1:])}." if strays[1:] else ""
        raise InputError(
            f"{causes[0]}{others} Correct or confirm the position under Repair on the Data page, "
            'or in the setting positions, as {"site": [latitude, longitude]}; or leave the site '
            "out (exclude_sites)."
        )


def _likely_typo(degrees: FloatArray, middle: FloatArray, within_km: float) -> str:
    """Describe the wrong sign or swap whose correction puts the site near the middle, or ""."""
    latitude, longitude = degrees
    for typo, meant in {
        f"its latitude is {-latitude:.6g}": (-latitude, longitude),
        f"its longitude is {-longitude:.6g}": (latitude, -longitude),
        "both its latitude and its longitude change sign": (-latitude, -longitude),
        "its latitude and longitude are swapped": (longitude, latitude),
    }.items():
        if _distance_km(_points(np.array([meant])), middle)[0] <= within_km:
            return typo
    return ""


def _points(degrees: FloatArray) -> FloatArray:
    """Return the unit vector of each [latitude, longitude]."""
    latitude, longitude = np.radians(degrees).T
    across = np.cos(latitude)
    return np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )


def _distance_km(points: FloatArray, middle: FloatArray) -> FloatArray:
    half_chord = np.linalg.norm(points - middle, axis=1) / 2
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(half_chord, 1.0)))
