"""Appraisals of a smooth 1-D model, fitted to MT and DC data together."""

import numpy as np
import pytest

from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.axes.section import PROFILE
from tellurix_engine.plotting.content.resolution import importance_curves
from tellurix_engine.plotting.figures import drawings
from tellurix_engine.results.layer_tables import layer_tables
from tellurix_engine.runs.request import execute
from tests.engine.soundings import THIN_CONDUCTOR, dc, mt


@pytest.fixture(scope="module")
def smooth():
    shallow = dc(np.geomspace(2, 50, 5), [198, 203, 201, 197, 202])
    return execute("occam", DataTable.join([mt(*THIN_CONDUCTOR), shallow]), {})


def appraised(smooth, method, **settings):
    return execute(method, smooth.observed, settings, smooth.model)


def test_the_spectrum_finds_the_conductor_by_itself(smooth):
    found = appraised(smooth, "spectrum")
    assert list(layer_tables(found.model, found.summary)) == ["layers.csv"]
    *_, top, bottom = found.summary["region"]
    assert top < THIN_CONDUCTOR[0][0] < bottom


def test_checkers_are_beds_of_alternating_sign(smooth):
    found = appraised(smooth, "recovery")
    put = found.arrays["anomaly_input"][:, 0].round(6)
    assert put[np.diff(put, prepend=0) != 0][:4].tolist() == [-0.5, 0.5, -0.5, 0.5]
    assert found.summary["parts"][0]["share"] > 0.5
    assert all(ax.get_label() == PROFILE for ax in drawings(found)["recovery.png"].axes)


def test_importance_by_period_and_by_spacing_add_up_to_what_is_resolved(smooth):
    found = appraised(smooth, "resolution", doi=False)
    by_period, by_spacing = (chart.marks[0] for chart in importance_curves(found))
    assert len(by_spacing.x) == 5
    total = by_period.y.sum() + by_spacing.y.sum()
    assert total == pytest.approx(found.summary["resolved"])


def test_a_bed_survives_in_an_ensemble_and_its_depths_vary(smooth):
    found = appraised(smooth, "ensemble", count=6, levels=[20, 300])
    beds = {tuple(np.flatnonzero(m.trial.resistivity_ohm_m < 50)) for m in found.members}
    assert len(beds) > 1
    assert () not in beds
