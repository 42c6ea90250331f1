"""Profiles of tables that also hold DC or airborne soundings."""

from dataclasses import replace

import numpy as np

from tellurix_engine.data.flights import chosen_flights, placed_flights, refuse_others
from tellurix_engine.data.processing.corrections import Corrected
from tellurix_engine.data.processing.profile import Profile, ProfileSettings, build_profile
from tellurix_engine.data.processing.profile_settings import FlightSettings
from tellurix_engine.data.table import COILS, DataTable, Frame
from tellurix_engine.errors import InputError
from tellurix_engine.settings import refuse_unknown


def profile_with_dc(
    table: DataTable, settings: ProfileSettings, frame: Frame | None = None
) -> Profile:
    """Build the profile of the magnetotelluric sites, and keep the DC soundings after them.

    A DC sounding needs no position and is never turned. It can be left out like any site.
    Airborne soundings come last, with their true x and y.
    """
    if table.has(*COILS).any():
        return _with_flights(table, settings, frame)
    if settings.flight_lines or settings.sounding_step > 1:
        raise InputError("Settings flight_lines and sounding_step are for airborne data alone.")
    waves, dc = table.magnetotelluric, table.direct_current
    if not len(dc):
        return build_profile(table, settings, frame)
    left_out = [name for name in settings.exclude_sites if name not in dc.site_name]
    dc = dc.select(~np.isin(dc.site_name, settings.exclude_sites))
    if len(dc) and np.isin(waves.site_name, left_out).all():
        return _as_read(dc)
    profile = build_profile(waves, settings.model_copy(update={"exclude_sites": left_out}), frame)
    both = replace(DataTable.join([profile.data, dc]), frame=profile.data.frame)
    return replace(profile, data=both)


def _with_flights(table: DataTable, settings: ProfileSettings, frame: Frame | None) -> Profile:
    refuse_unknown(settings.named_sites(), (site.name for site in table.sites), "site")
    flown, notes = chosen_flights(table.airborne, settings)
    ground = table.select(~table.has(*COILS))
    left_out = [site.name for site in ground.sites if site.name in settings.exclude_sites]
    if len(left_out) < len(ground.sites):
        own = {"exclude_sites": left_out, **FlightSettings().to_json()}
        profile = profile_with_dc(ground, settings.model_copy(update=own), frame)
        if not len(flown):
            return profile
        flown = placed_flights(flown, None, profile.data.frame or frame)
        both = DataTable.join([profile.data, flown])
        both = replace(both, frame=profile.data.frame or flown.frame)
        return replace(profile, data=both, notes=profile.notes + notes)
    refuse_others(settings)
    if not len(flown):
        raise InputError(
            "No airborne datum is left. Take soundings out of exclude_sites, or widen the range "
            "from min_period_s to max_period_s."
        )
    flown = placed_flights(flown, settings.strike_deg, frame)
    across_m, along_m = np.ptp(flown.site_places_m, axis=0).tolist()
    profile = replace(
        _as_read(flown), notes=notes, length_m=max(across_m, along_m), projected_length_m=along_m
    )
    if flown.frame is None:
        return profile
    return replace(
        profile,
        strike_deg=flown.frame.strike_deg,
        line_azimuth_deg=(flown.frame.strike_deg + 90) % 360,
        strike_source="model" if frame else "line" if settings.strike_deg is None else "user",
    )


def _as_read(data: DataTable) -> Profile:
    every = np.ones(len(data), dtype=np.bool_)
    as_read = Corrected(data, every, np.ones((len(data.sites), 2)), data, (), ())
    return Profile(data, None, None, "file", None, 0.0, 0.0, (), (), data, every, 0, as_read)
