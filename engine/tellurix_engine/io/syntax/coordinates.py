"""Parse latitudes, longitudes and heights."""

import math
import re

from tellurix_engine.data.geography.projection import is_no_elevation
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CHECK, MISSING_ABOVE, check_position
from tellurix_engine.io.syntax.numbers import number, plain_number
from tellurix_engine.io.syntax.text import quoted

FOOT_M = 0.3048
_PART = r"(\d{1,30}(?:\.\d{0,30})?(?:E[-+]?\d{1,3})?|\.\d{1,30})"
_ANGLE = re.compile(rf"([-+]?) ?{_PART}(?:[: ]{{1,9}}{_PART}(?:[: ]{{1,9}}{_PART})?)?")


def degrees(given: str, hemispheres: str, subject: str) -> float | None:
    """Read decimal degrees or deg:min:sec. The sign belongs to the whole, so −0:30 is −0.5.

    `hemispheres` is "NS" or "EW", and `subject` begins the message about anything else.
    """
    if given.strip().lower() in ("", "none", "nan"):
        return None
    text = re.sub("[\t°º'\"′″’”]", " ", plain_number(given)).replace(",", ".").upper().strip()
    if found := _ANGLE.fullmatch(text.strip(hemispheres + " ")):
        whole, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        if whole > MISSING_ABOVE or whole == 999:
            return None
        if minutes <= 60 and seconds <= 60:
            negative = found[1] == "-" or hemispheres[1] in (text[0], text[-1])
            return (-1 if negative else 1) * (whole + minutes / 60 + seconds / 3600)
    raise InputError(
        f"{subject} is {quoted(given)}, which is not an angle. Write decimal degrees or "
        "deg:min:sec."
    )


def position(
    latitude: str, longitude: str, place: str, notes: list[str] | None = None
) -> tuple[float, float] | None:
    """Return the place on the globe, or `None` if it is absent or the placeholder 0, 0.

    An impossible place is `None` too if there are `notes` to say so, and is otherwise refused.
    """
    north = degrees(latitude, "NS", f"{place}: the latitude")
    east = degrees(longitude, "EW", f"{place}: the longitude")
    if north is None or east is None or north == east == 0:
        return None
    try:
        return check_position(north, east, place)
    except InputError as error:
        if notes is None:
            raise
        notes.append(f"{error} The site is read without that position. {CHECK}")
        return None


def height_m(given: str, units: str, notes: list[str]) -> float | None:
    """Read an elevation in metres or feet, by `units` or by the unit that follows the number."""
    text = given.strip().lower()
    value = number(text.removesuffix("m").removesuffix("ft"))
    if math.isnan(value) and text not in ("", "none", "nan"):
        notes.append(f"The elevation is {quoted(given)}, which is not a number, and was ignored.")
    if not abs(value) < MISSING_ABOVE:
        return None
    is_in_feet = text.endswith("ft") or units.lower() in ("ft", "feet")
    # A missing-value mark such as −999 is not scaled, so that it is recognised later.
    return value * FOOT_M if is_in_feet and not (value < 0 and is_no_elevation(value)) else value


def site_at(
    name: str, place: tuple[float, float] | None, elevation_m: float | None, notes: list[str]
) -> Site:
    """Return the site, with a note if it has no position."""
    if place is None:
        notes.append(
            "There is no position: latitude and longitude are absent, impossible or both zero."
        )
    latitude, longitude = place or (None, None)
    return Site(name, latitude=latitude, longitude=longitude, elevation_m=elevation_m)
