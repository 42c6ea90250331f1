"""One site with a wrong unit or sign of time is never fitted as it is, unless that is asked for."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.conventions import OHM_PER_FIELD_UNIT
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.data.table import IMPEDANCES
from tellurix_engine.errors import InputError
from tellurix_engine.runs.request import prepare
from tests.engine.data.synthetic import line

FAULTS = {
    "too large": (lambda z: z / OHM_PER_FIELD_UNIT, "S2 .* the unit or the gain is wrong"),
    "too small": (lambda z: z * OHM_PER_FIELD_UNIT, "S2 .* the unit or the gain is wrong"),
    "conjugated": (np.conj, r"S2 are those of exp\(−iωt\)"),
}


def job(change, method="occam", dataset=(), **settings):
    data = line([None] * 6, periods_s=np.geomspace(0.1, 100, 7))
    rows = (data.site_name == "S2") & data.has(*IMPEDANCES)
    value = np.where(rows, change(data.value), data.value)
    error = np.where(rows, np.abs(change(data.error)), data.error)
    choices = ProfileSettings.parse(
        {"strike_deg": 30, **dict(dataset)} | ProfileSettings.own(settings)
    )
    settings.pop("exclude_sites", None)
    profile = build_profile(replace(data, value=value, error=error), choices)
    return prepare(method, profile.data, settings)


def fitted_sites(*given, **settings):
    return {site.name for site in job(*given, **settings).setup.observed.sites}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    "more", [{}, {"modes": ["TM"]}, {"rho_floor": 0.2}, {"method": "stitched"}]
)
def test_it_is_refused_without_preparation(fault, more):
    change, cause = FAULTS[fault]
    with pytest.raises(InputError, match=f"{cause}.*set prepare to auto.*exclude_sites"):
        job(change, prepare="none", **more)


@pytest.mark.parametrize("fault", FAULTS)
def test_in_3d_it_is_left_out_with_the_cause(fault):
    change, cause = FAULTS[fault]
    setup = job(change, volume=True).setup
    assert "S2" not in setup.observed.site_name
    assert re.search(cause, setup.steps[0].reason)
    with pytest.raises(InputError, match=f"{cause}.*set prepare to auto"):
        job(change, volume=True, prepare="none")


@pytest.mark.parametrize("fault", FAULTS)
def test_each_way_out_works(fault):
    change = FAULTS[fault][0]
    others = {"S0", "S1", "S3", "S4", "S5"}
    assert fitted_sites(change) == others
    assert fitted_sites(change, prepare="none", exclude_sites=["S2"]) == others
    assert "S2" in fitted_sites(change, prepare="none", skip_steps=["gain"])


def test_a_dataset_may_turn_off_the_step_or_the_whole_preparation():
    change = FAULTS["too large"][0]
    assert "S2" in fitted_sites(change, dataset={"skip_steps": ["gain"]})
    with pytest.raises(InputError, match="set prepare to auto"):
        job(change, dataset={"prepare": "none"})


@pytest.mark.parametrize("factor", [1 / 30, 30])
def test_a_large_static_shift_is_not_refused(factor):
    assert "S2" in fitted_sites(lambda z: factor * z, prepare="none")
