"""The recovery test in 3-D, by both solvers."""

import numpy as np
import pytest

from tellurix_engine.appraisal.methods.recovery.patterns import make_pattern
from tellurix_engine.core.method import Context, Origin
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.quasi_newton import QuasiNewtonSearch
from tellurix_engine.plotting.figures import resizable_figures
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request, execute, prepare
from tests import volumes
from tests.arrays import COARSE, array


@pytest.fixture(scope="module")
def half_space():
    return execute("occam", array(), COARSE | {"max_iterations": 0, "start_resistivity": 100})


def job_for(base, **settings):
    return Request(METHODS["recovery"], settings, base.model, origin=Origin.of(base)).job(array())


def test_checkers_alternate_along_all_three_axes():
    own = {"checker_width_m": 400, "checker_height_m": 150, "checker_growth": 1, "checker_rows": 2}
    job = prepare("recovery", volumes.survey(), own, volumes.block())
    inputs = job.setup.inputs
    pattern = make_pattern(inputs, job.settings)
    put = inputs.problem.lay_out(pattern.parameters - pattern.background) / np.log(10)
    # With their margins the sites span 1,000 by 1,020 m: 2 by 3 checkers, of 2 by 2 cells each.
    expected, (z, y, x) = np.zeros(put.shape), np.indices((2, 6, 4))
    expected[:2, :6, 1:5] = -0.5 * (-1.0) ** (z + y // 2 + x // 2)
    assert put == pytest.approx(expected)


def test_a_body_in_a_background_comes_back_where_it_was_put():
    body = [-400, 0, 200, 600, 100, 400]
    own = {"edits": [{"op": "paint", "region": body, "resistivity": 10}], "max_iterations": 6}
    own |= {"background": "half-space", "basis": "constant", "error_floor": 0.01}
    result = execute("recovery", volumes.survey(), own, volumes.block())
    [part] = result.summary["parts"]
    assert part["box_m"] == pytest.approx(body)
    got = result.arrays["anomaly_recovered"]
    assert result.arrays["anomaly_input"].flat[got.argmin()] == pytest.approx(-1)
    assert 0.3 < part["share"] < 1  # A smooth model spreads the body, and so weakens it.
    assert not any("2-D" in note for note in result.notes)
    assert "recovery.png" in resizable_figures(result)
    with pytest.raises(InputError, match="Leave background_resistivity out"):
        prepare("recovery", volumes.survey(), own | {"background_resistivity": 5}, volumes.block())


@pytest.mark.long
def test_finite_volumes_are_inverted_by_the_quick_search_with_warm_starts(half_space, monkeypatch):
    body = [-800, 800, -800, 800, 100, 900]
    edits = [{"op": "paint", "region": body, "resistivity": 10}]
    job = job_for(half_space, edits=edits, max_iterations=8)
    control, seen, begin = job.setup.inputs.control, [], QuasiNewtonSearch.__init__

    def watched(*given):
        seen.append(control.warm_start)
        begin(*given)

    monkeypatch.setattr(QuasiNewtonSearch, "__init__", watched)
    result = job.run(Context())
    assert seen == [True, True]
    assert (control.warm_start, control.tolerance) == (False, None)
    put, got = result.arrays["anomaly_input"], result.arrays["anomaly_recovered"]
    assert put.flat[np.nanargmin(got)] == pytest.approx(-1)
    assert result.summary["recovered_share"] > 0.25  # Four sites, and a few iterations.
    assert not any("Not used" in note for note in result.notes)
