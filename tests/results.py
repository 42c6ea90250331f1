"""A small, real result of every method in the registry, for the tests of what takes them away."""

from functools import cache

import numpy as np

import tellurix
from tellurix_engine.runs.registry import METHODS

REGION = [4000, 12000, 700, 4000]
_EDITS = [{"op": "paint", "region": REGION, "resistivity": 100}]
_QUICK = {
    "max_iterations": 1,
    "region": REGION,
    "edits": _EDITS,
    "count": 2,
    "layers": 2,
}
"""Given to every method that has a setting of that name."""


@cache
def profile():
    """Four sites and every third period of the example."""
    data = tellurix.example()
    periods = np.unique(data.period_s)[::3]
    return tellurix.profile(data.select((data.site % 4 == 1) & np.isin(data.period_s, periods)))


@cache
def result_of(name):
    method = METHODS[name]
    settings = {k: v for k, v in _QUICK.items() if k in method.settings.fields()}
    if method.earth == "layers":
        settings["sites"] = [profile().data.sites[0].name]
    if name == "occam":
        settings["max_iterations"] = 6
    if method.kind == "inversion":
        start = result_of("occam") if method.needs_model else None
        return tellurix.invert(profile(), name, start=start, progress=False, **settings)
    base = result_of("layered" if method.earth == "layers" else "occam")
    return tellurix.appraise(name, base, progress=False, **settings)
