"""Rules that every reader shares."""

import re
from collections.abc import Sequence

from tellurix_engine.errors import InputError

MISSING_ABOVE = 1e30
"""No measurement is this large; writers use 1e32 and the like to mark a gap."""
MIN_PERIOD_S, MAX_PERIOD_S = 1e-12, 1e12
CONJUGATED = "The file declares exp(−iωt), so its values were conjugated."
CHECK = "Check the file."
"""Ends a note that is shown as a warning."""
DOUBTED = ", but they look "
"""Marks a note on a setting that the data contradict, which is shown as a warning too."""


def is_warning(note: str) -> bool:
    return note.endswith(CHECK) or DOUBTED in note


def check_position(latitude: float, longitude: float, place: str) -> tuple[float, float]:
    """Return the position with its longitude from −180 to 180. `place` begins the message."""
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise InputError(
            f"{place}: latitude {latitude:g}, longitude {longitude:g} is not on the globe. Give "
            "degrees, and check that the two are not swapped."
        )
    return latitude, longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180


def declares_negative_time(convention: str) -> bool:
    """Whether a stated sign convention, such as "exp(- i\\omega t)" or "-", is exp(−iωt)."""
    return bool(re.match(r"\s*(e(xp)?[\s^({]{0,9})?[-−]", convention, re.IGNORECASE))


def distinct_names(names: Sequence[str]) -> list[str]:
    """Add _2, _3 and so on to the repeats of a name, avoiding every name that is in use."""
    taken, result = set(names), []
    last_suffix: dict[str, int] = {}
    for name in names:
        unique = name
        if name in last_suffix:
            while unique in taken:
                last_suffix[name] += 1
                unique = f"{name}_{last_suffix[name]}"
            taken.add(unique)
        last_suffix.setdefault(name, 1)
        result.append(unique)
    return result
