"""A line between two ends, and the sites near it."""

from collections.abc import Sequence

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.geography.projection import (
    SAME_PLACE_M,
    is_located,
    map_frame,
    map_places,
    project,
)
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError

Ends = tuple[tuple[float, float], tuple[float, float]]


def ends_on_map(sites: Sequence[Site], ends: Ends) -> FloatArray:
    """Return the ends as [end][north, east], in metres, on the map of these sites."""
    places = np.array(ends, dtype=np.float64)
    if located := [site for site in sites if is_located(site)]:
        if (np.abs(places) > (90, 360)).any():
            raise InputError(
                "Setting line_ends is not on the globe. Give [latitude, longitude] for each end, "
                "in degrees."
            )
        places = project([Site("", latitude=a, longitude=b) for a, b in ends], map_frame(located))
    if np.linalg.norm(places[1] - places[0]) < SAME_PLACE_M:
        raise InputError("Setting line_ends has both ends at one place. Move one of them.")
    return places


def line_azimuth(sites: Sequence[Site], ends: Ends) -> float:
    """Return the direction from the first end to the second, on the map of these sites."""
    north, east = np.diff(ends_on_map(sites, ends), axis=0)[0]
    return round(float(np.degrees(np.arctan2(east, north))), 6) % 360


def in_corridor(sites: Sequence[Site], ends: Ends, width_m: float) -> BoolArray:
    """Mark the sites that lie between the ends, and within half the width of the line."""
    start, end = ends_on_map(sites, ends) @ np.array([1, 1j])
    length_m = abs(end - start)
    local = (map_places(sites) @ np.array([1, 1j]) - start) * length_m / (end - start)
    between = np.abs(local.real - length_m / 2) <= length_m / 2 + SAME_PLACE_M
    return np.asarray(between & (np.abs(local.imag) <= width_m / 2 + SAME_PLACE_M))
