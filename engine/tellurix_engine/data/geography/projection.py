"""From latitude and longitude (WGS 84) to metres, on an azimuthal equidistant map.

The map is centred on the survey, so it has no zones and no break at the date line.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import COILS, DataTable, Frame, Site

if TYPE_CHECKING:
    from pyproj import Geod

SAME_PLACE_M = 0.05
"""Positions this close agree: a spreadsheet's ten digits keep a longitude to 1 cm."""
SEA_BELOW_M = 50.0
"""By default, ground this far below sea level is taken to lie under water."""
_NO_ELEVATION_M = (-999.0, -999.25, -999.9, -999.99, -9999.0, -9999.9, -9999.99)


def is_no_elevation(elevation_m: float | None) -> bool:
    """Whether the elevation is a common no-data value, such as −999, or is impossible."""
    if elevation_m is None:
        return False
    return elevation_m in _NO_ELEVATION_M or not -11_000 < elevation_m < 9_000


def with_map_positions(table: DataTable) -> DataTable:
    """Give each site that has a latitude its x north and y east of the survey's centre."""
    located = [site for site in table.sites if is_located(site)]
    return replace(place(table, map_frame(located)), frame=None) if located else table


def map_places(sites: Sequence[Site]) -> FloatArray:
    """Return [site][north, east] in metres from the centre; NaN for a site that is not on the map.

    Sites of a survey with no latitudes keep their own x and y.
    """
    located = np.array([is_located(site) for site in sites], dtype=np.bool_)
    if not located.any():
        return np.array([(site.x_m or 0.0, site.y_m) for site in sites], dtype=np.float64)
    chosen = [site for site in sites if is_located(site)]
    places = np.full((len(sites), 2), np.nan)
    places[located] = project(chosen, map_frame(chosen))
    return places


def place(table: DataTable, frame: Frame) -> DataTable:
    """Give each site that has a latitude its x and y in the frame.

    The data are not rotated, but the headings of airborne rows follow the axes.
    """
    positions = iter(project([s for s in table.sites if is_located(s)], frame).tolist())
    sites = []
    for site in table.sites:
        x_m, y_m = next(positions) if is_located(site) else (site.x_m, site.y_m)
        sites.append(replace(site, x_m=x_m, y_m=y_m))
    table = replace(table, sites=tuple(sites), frame=frame)
    if "heading_deg" not in table.extra:
        return table
    moved = table.has(*COILS) & np.array([is_located(site) for site in sites])[table.site]
    rotation_deg = np.where(moved, frame.strike_deg, table.rotation_deg)
    heading_deg = (table.extra["heading_deg"] + (table.rotation_deg - rotation_deg)) % 360
    extra = {**table.extra, "heading_deg": heading_deg}
    return replace(table, rotation_deg=rotation_deg, extra=extra)


def is_located(site: Site) -> bool:
    """Whether the site has a latitude and a longitude."""
    return site.latitude is not None and site.longitude is not None


def map_frame(sites: Sequence[Site]) -> Frame:
    """Return the frame at the centre of these located sites, with x to the north."""
    degrees = np.array([(site.latitude, site.longitude) for site in sites], dtype=np.float64)
    latitude, longitude = np.radians(degrees).T
    equatorial = np.mean(np.cos(latitude) * np.exp(1j * longitude))
    centre = math.atan2(np.mean(np.sin(latitude)), abs(equatorial))
    return Frame(math.degrees(centre), float(np.angle(equatorial, deg=True)), strike_deg=0.0)


def project(sites: Sequence[Site], frame: Frame) -> FloatArray:
    """Return x and y of these located sites in the frame, as (sites, 2)."""
    return project_all([s.latitude for s in sites], [s.longitude for s in sites], frame)


def project_all(
    latitude: Sequence[Any] | FloatArray, longitude: Sequence[Any] | FloatArray, frame: Frame
) -> FloatArray:
    """Do as `project` for lists of latitudes and longitudes."""
    azimuth_deg, _, distance_m = _ellipsoid().inv(
        [frame.longitude] * len(latitude), [frame.latitude] * len(latitude), longitude, latitude
    )
    angle = np.radians(np.array(azimuth_deg) - frame.strike_deg)
    return np.column_stack([distance_m * np.cos(angle), distance_m * np.sin(angle) + frame.y_m])


def locate(frame: Frame, x_m: float, y_m: float) -> tuple[float, float]:
    """Return the latitude and longitude of a point of the frame."""
    latitude, longitude = locate_all(frame, x_m, y_m)
    return float(latitude), float(longitude)


def locate_all(frame: Frame, x_m: Any, y_m: Any) -> tuple[FloatArray, FloatArray]:
    """Do as `locate` for two arrays of one shape."""
    along_m, zeros = y_m - frame.y_m, 0.0 * x_m
    azimuth_deg = frame.strike_deg + np.degrees(np.arctan2(along_m, x_m))
    longitude, latitude, _ = _ellipsoid().fwd(
        frame.longitude + zeros, frame.latitude + zeros, azimuth_deg, np.hypot(x_m, along_m)
    )
    return latitude, longitude


def frames_agree(ours: Frame, theirs: Frame, sites: Sequence[Site]) -> bool:
    """Whether two frames have one strike, and give the sites the same places.

    Their origins may differ, as that of a recovered frame does from the original's.
    """
    origin = Site("", latitude=theirs.latitude, longitude=theirs.longitude)
    points = [*filter(is_located, sites)] or [origin]
    apart_m = np.abs(project(points, ours) - project(points, theirs)).max()
    return bool(abs(ours.strike_deg - theirs.strike_deg) <= 1e-6 and apart_m <= SAME_PLACE_M)


def recover_frame(sites: Sequence[Site], strike_deg: float) -> Frame | None:
    """Return a frame with this strike that gives the located sites the x and y that they carry.

    Gauss-Newton on the origin and its y, from the sites' centre. `None` if there is no such frame.
    """
    given = np.array([(site.x_m, site.y_m) for site in sites], dtype=np.float64)
    if np.isnan(given).any():
        return None

    def moved(frame: Frame, step_m: FloatArray) -> Frame:
        latitude, longitude = locate(frame, step_m[0], frame.y_m + step_m[1])
        return Frame(latitude, longitude, strike_deg, float(frame.y_m + step_m[1] + step_m[2]))

    frame = replace(map_frame(sites), strike_deg=strike_deg)
    probe_m = 100.0
    for _ in range(8):
        found = project(sites, frame)
        if np.abs(given - found).max() < SAME_PLACE_M:
            return frame
        slopes = [project(sites, moved(frame, step)) - found for step in probe_m * np.eye(3)]
        jacobian = np.reshape(slopes, (3, -1)).T / probe_m
        step_m = np.linalg.lstsq(jacobian, (given - found).ravel(), rcond=1e-7)[0]
        # With a distant origin, meridian convergence could mimic a rotation of the axes.
        if np.abs(step_m[:2]).max() > 1e5 + np.ptp(found):
            return None
        frame = moved(frame, step_m.astype(np.float64))
    return None


@cache
def _ellipsoid() -> "Geod":
    from pyproj import Geod  # Slow to import, and tables in metres never need it.

    return Geod(ellps="WGS84")
