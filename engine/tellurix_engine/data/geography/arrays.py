"""Whether sites cover an area, and the axes in which a mesh round them is smallest."""

import numpy as np
import scipy

from tellurix_engine.conventions import FloatArray

_FEWEST, _SCATTER = 8, 0.06
"""An array has this many sites, and they scatter about a curve by this share of its length.

Sites that fill a strip scatter so much once it is a fifth as wide as it is long."""
_WORTH_TURNING = 0.8


def is_array(places_m: FloatArray) -> bool:
    """Whether points [site][x, y] cover an area. A line may bend, and is then still a line."""
    points = np.unique(places_m[np.isfinite(places_m).all(axis=1)], axis=0)
    if len(points) < _FEWEST:
        return False
    points -= points.mean(axis=0)
    along, across = np.linalg.svd(points, full_matrices=False)[2] @ points.T
    powers = np.vander(along / np.ptp(along), min(5, len(points) // 3))
    left = across - powers @ np.linalg.lstsq(powers, across)[0]
    # The median, so that a few sites beside a line do not make it an array.
    return bool(1.15 * np.median(np.abs(left)) > _SCATTER * np.ptp(along))


def usual_spacing_m(places_m: FloatArray) -> float:
    """Return the median distance from each of two or more distinct places to the nearest other."""
    return float(np.median(scipy.spatial.KDTree(places_m).query(places_m, k=[2])[0]))


def mesh_azimuth_deg(north_east_m: FloatArray) -> float:
    """Return 0, unless a turned rectangle round the points is clearly smaller."""
    angles = np.arange(-45.0, 45.0)
    turned = np.outer(np.exp(-1j * np.radians(angles)), north_east_m @ [1, 1j])
    areas = np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)
    return float(angles[areas.argmin()]) if areas.min() < _WORTH_TURNING * areas[45] else 0.0
