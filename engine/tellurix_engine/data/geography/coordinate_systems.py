"""From eastings and northings to latitude and longitude, by a UTM zone or an EPSG code."""

import math
import re

_EPSG = re.compile(r"EPSG[\s:=]*(\d{4,6})\b", re.IGNORECASE)
_ZONE = r"(\d{1,2}) ?(north|south|[C-HJ-NP-X])?\b"
_NAMED_ZONE = re.compile(rf"(?:UTM|zone)[\s:=]*{_ZONE}", re.IGNORECASE)
_BAND_S_M = (3.5e6, 4.5e6)
"""The northings of UTM's latitude band S, which lies from 32° to 40° north."""


def grid_named_in(text: str) -> str:
    """Return the EPSG code or the zone that a title or a heading names, or ""."""
    if found := _EPSG.search(text):
        return found[1]
    found = _NAMED_ZONE.search(text)
    return found[1] + (found[2] or "") if found else ""


def on_the_globe(east_m: float, north_m: float, grid: str) -> tuple[float, float]:
    """Convert an easting and a northing to latitude and longitude, or raise a `ValueError`."""
    from pyproj import CRS, Transformer  # Slow to import.
    from pyproj.exceptions import ProjError

    code = epsg_code(grid_named_in(grid) or grid, north_m)
    try:
        crs = CRS.from_epsg(code)
        if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
            raise ValueError(f"EPSG:{code} is not a map in metres")
        longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(
            east_m, north_m
        )
    except ProjError:
        raise ValueError(f"EPSG:{code} is not a known code") from None
    is_utm = crs.utm_zone is not None
    if not math.isfinite(latitude + longitude) or (is_utm and not 0 < east_m < 1e6):
        raise ValueError(f"easting {east_m:.0f}, northing {north_m:.0f} is not on EPSG:{code}")
    return float(latitude), float(longitude)


def epsg_code(grid: str, north_m: float) -> int:
    """Return the EPSG code that is given, or that of a UTM zone on WGS 84."""
    if re.fullmatch(r"\d{4,6}", grid):
        return int(grid)
    found = re.fullmatch(_ZONE, grid, re.IGNORECASE)
    if not found or not 1 <= int(found[1]) <= 60:
        raise ValueError(f"{grid!r:.40} is not a UTM zone such as 54 south, or an EPSG code")
    zone, side = int(found[1]), (found[2] or "").upper()
    if not side or (side == "S" and _BAND_S_M[0] < north_m < _BAND_S_M[1]):
        raise ValueError(f"zone {grid} may be north or south: write {zone} north or {zone} south")
    is_south = side in ("S", "SOUTH") or side < "N"
    return (32700 if is_south else 32600) + zone
