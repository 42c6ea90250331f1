"""The first line of the Data page: what the data are, and what to do next."""

import numpy as np

from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import DataTable
from tellurix_engine.prose import bands, count, length, plain


def survey_sentence(survey: DataTable, profile: Profile | None) -> str:
    if profile is None:
        return f"{count(len(survey.sites), 'site')}: deal with the message below, then continue."
    data, sites = profile.data, count(len(profile.data.sites), "site")
    what = f"A line of {sites} over {length(profile.length_m)}"
    if len(data.sites) == 1:
        what = "One site"
    elif profile.strike_source == "array":
        what = f"An array of {sites} over {' × '.join(map(length, np.ptp(data.site_places_m, 0)))}"
    periods = " to ".join(dict.fromkeys(map(plain, (data.period_s.min(), data.period_s.max()))))
    return f"{what}, at {periods} s: check the curves, mask bad points, and continue."


def flights_sentence(flown: DataTable) -> str:
    lines, soundings = (
        count(len(lines_of(flown)), "flight line"),
        count(len(flown.sites), "sounding"),
    )
    channels = bands(len(np.unique(flown.period_s)), is_airborne=True)
    return f"{lines} with {soundings} at {channels}: check the curves, and continue."
