"""Keep masks, shifts and floors with their direction on the ground when the strike changes.

These choices name TE, TM or a component, and so depend on the axes. Each site remembers the azimuth
of x at which its first such choice was made. Its TE and TM change places while the strike is more
than 45° from that azimuth, whatever steps led there. Floors, and bands at every site, count as one
more site. A new setting that names a mode or a component must be listed here.
"""

import math
from collections.abc import Collection, Mapping

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.data.processing.orientation import Oriented
from tellurix_engine.data.processing.profile_settings import EVERY, RepairSettings
from tellurix_engine.data.processing.rotation import QUARTER_TURN

Axes = Mapping[str, float]
"""By site, the azimuth of what its choices now call x, in the files' own north, from 0 to 180°."""

_MARKS = ("masked", "unmasked", "masked_bands")
"""Lists of [site, ..., mode or component]."""
_PAIRS = ("static_shift",)
"""Mappings from a site to [TE, TM]."""
_BY_COMPONENT = ("component_floors",)
_SWAPPED = {name: new for name, (new, _) in QUARTER_TURN.items()} | {"TE": "TM", "TM": "TE"}


def follow(
    choices: Json, axes: Axes, oriented: Oriented, repairs: RepairSettings
) -> tuple[Json, Axes]:
    """Return the choices as the axes of `oriented` name them, and the azimuths to remember."""
    x_deg = oriented.strike_deg
    if x_deg is None:  # The data keep the axes of their files.
        x_deg = float(np.median(oriented.data.rotation_deg))
    held, turned = {}, set()
    for site in sorted(_sites_with_directions(choices)):
        now_deg = x_deg - repairs.site_declination_deg.get(site, repairs.declination_deg)
        made_deg = axes.get(site, now_deg)
        if math.floor(round(now_deg - made_deg, 3) / 90 + 0.5) % 2:
            turned.add(site)
            made_deg += 90
        held[site] = round(made_deg % 180, 3)
    return _swapped(choices, turned), held


def _sites_with_directions(choices: Json) -> set[str]:
    sites = {mark[0] for name in _MARKS for mark in choices.get(name, ()) if mark[-1] in _SWAPPED}
    sites |= {site for name in _PAIRS for site in choices.get(name, ())}
    if any(key in _SWAPPED for name in _BY_COMPONENT for key in choices.get(name, ())):
        sites.add(EVERY)
    return sites


def _swapped(choices: Json, sites: Collection[str]) -> Json:
    """Return the choices with TE and TM exchanged at these sites."""
    swapped = dict(choices)
    for name, value in choices.items():
        if name in _MARKS:
            swapped[name] = [[*m[:-1], _other(m[-1])] if m[0] in sites else m for m in value]
        elif name in _PAIRS:
            swapped[name] = {s: pair[::-1] if s in sites else pair for s, pair in value.items()}
        elif name in _BY_COMPONENT and EVERY in sites:
            swapped[name] = {_other(component): own for component, own in value.items()}
    return swapped


def _other(name: str) -> str:
    return _SWAPPED.get(name, name)
