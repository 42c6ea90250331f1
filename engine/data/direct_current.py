"""DC soundings beside a magnetotelluric profile."""

from dataclasses import replace

import numpy as np

from engine.data.corrections import Corrected
from engine.data.profile import Profile, ProfileSettings, build_profile
from engine.data.table import DataTable, Frame


def profile_with_dc(
    table: DataTable, settings: ProfileSettings, frame: Frame | None = None
) -> Profile:
    """Build the profile of the magnetotelluric sites, and keep the DC soundings after them.

    A DC sounding needs no position and is never turned. It can be left out like any site.
    """
    waves, dc = table.magnetotelluric, table.direct_current
    if not len(dc):
        return build_profile(table, settings, frame)
    left_out = [name for name in settings.exclude_sites if name not in dc.site_name]
    dc = dc.select(~np.isin(dc.site_name, settings.exclude_sites))
    if len(dc) and np.isin(waves.site_name, left_out).all():
        every = np.ones(len(dc), dtype=np.bool_)
        as_read = Corrected(dc, every, np.ones((len(dc.sites), 2)), dc, (), ())
        return Profile(dc, None, None, "file", None, 0.0, 0.0, (), (), dc, every, 0, as_read)
    profile = build_profile(waves, settings.model_copy(update={"exclude_sites": left_out}), frame)
    both = replace(DataTable.join([profile.data, dc]), frame=profile.data.frame)
    return replace(profile, data=both)
