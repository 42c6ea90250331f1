"""What a refusal advises is then accepted."""

import re

import pytest

from tellurix_db.queue.what_fits import refusal
from tellurix_engine.runs.request import prepare
from tests.arrays import COARSE, array


def a_little_less_than(job):
    return int(0.95 * job.cost().peak_bytes)


@pytest.mark.long
def test_a_designed_mesh_is_told_how_many_cells_between_sites_fit():
    own = COARSE | {"cells_between_sites": 12}
    job = prepare("occam", array(), own)
    said = refusal(job, limit := a_little_less_than(job), 1)
    between, cells = re.search(r"cells_between_sites=(\d+): ([\d,]+) cells", said).groups()
    smaller = prepare("occam", array(), own | {"cells_between_sites": int(between)})
    assert refusal(smaller, limit, 1) is None
    assert f"{smaller.cost().cells:,}" == cells


def test_a_given_model_keeps_its_mesh_and_is_told_which_periods_fit():
    inputs = prepare("occam", array(), COARSE | {"cells_between_sites": 12}).setup.inputs
    model, data = inputs.problem.model(inputs.parameters), array()
    job = prepare("recovery", data, {}, model)
    said = refusal(job, limit := a_little_less_than(job), 1)
    number, least_s = re.search(r"only the (\d+) periods from ([\d.]+) s up", said).groups()
    smaller = prepare("recovery", data.select(data.period_s >= float(least_s)), {}, model)
    assert refusal(smaller, limit, 1) is None
    assert smaller.cost().periods == int(number) < job.cost().periods
