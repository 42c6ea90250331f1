"""Survey design in 3-D against the textbook posterior, by both solvers."""

from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.appraisal.methods.design.settings import make_target
from tellurix_engine.core.method import Context
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import contains
from tellurix_engine.errors import InputError
from tellurix_engine.examples.volumes import blank
from tellurix_engine.physics.setup import forward
from tellurix_engine.plotting.figures import resizable_figures
from tellurix_engine.runs.request import execute, prepare
from tests import volumes

LENGTHS, DEVIATION = (500.0, 300.0, 200.0), 0.5 * np.log(10)
SITES = [(-380.0, -320.0), (-350.0, 410.0), (330.0, 380.0)]
CANDIDATES = [(-100.0, 500.0), (20.0, 30.0), (210.0, -190.0)]
SETTINGS = {
    "region": volumes.BLOCK,
    "correlation_m": LENGTHS,
    "candidates_m": CANDIDATES,
    "new_sites": 2,
    "error_floor": 0,
    "tipper_floor": 0,
}


def with_padding():
    across = np.array([-6000, -2000, -900, *range(-600, 601, 200), 900, 2000, 6000], float)
    mesh = Mesh(across, np.array([0, 40, 100, 200, 400, 800, 2000, 8000.0]), across)
    return Model.uniform(mesh, 100).with_box(volumes.BLOCK, 5)


def measured(model, places):
    """Return the response, with 5% of √|Zxy Zyx| on every impedance, and 0.02 on the tipper."""
    sites = tuple(Site(f"S{n}", x, y) for n, (x, y) in enumerate(places))
    exact = forward(model, blank(sites, np.array([0.02, 0.2]), IMPEDANCES + TIPPERS))
    value = exact.value.reshape(-1, 6)
    error = np.full(value.shape, 0.02)
    error[:, :4] = 0.05 * np.sqrt(np.abs(value[:, 1] * value[:, 2]))[:, None]
    return replace(exact, error=error.ravel())


@pytest.mark.long
@pytest.mark.parametrize("model", [with_padding(), volumes.block()], ids=["grid", "background"])
def test_the_subsets_and_the_ranking_are_those_of_dense_algebra(model):
    own = SETTINGS | {"modes": ["full", "tipper"], "residuals": "linear"}
    result = execute("design", measured(model, SITES), own, model)

    setup = prepare(
        "design", measured(model, SITES + CANDIDATES), own | {"new_sites": 0}, model
    ).setup
    inputs, labels = setup.inputs, setup.inputs.problem.observations.labels
    jacobian = inputs.linear.jacobian.dense() / inputs.problem.observations.errors[:, None]
    cells = inputs.problem.geometry
    apart = np.abs(cells.centres_m[:, None] - cells.centres_m)
    prior = DEVIATION**2 * np.exp(-(apart / LENGTHS).sum(axis=2))
    weights = contains(volumes.BLOCK, cells.centres_m) * cells.sizes_m.prod(axis=1)

    def removed(reals):
        reach = jacobian[reals] @ prior
        taken = np.linalg.solve(np.eye(reals.sum()) + reach @ jacobian[reals].T, reach)
        return np.sum(reach * taken, axis=0) @ weights / (DEVIATION**2 * weights.sum())

    site = np.char.lstrip(labels["site"], "S").astype(int)
    old, kinds = site < len(SITES), {kind["name"]: kind for kind in result.summary["subsets"]}
    # Singular values below 0.04 are dropped, and so under 0.04² of the variance.
    near = {"abs": 0.0016}
    assert result.summary["resolved"] == pytest.approx(removed(old), **near)
    modes = {"Zxy": ["Zxy"], "Zyx": ["Zyx"], "diagonal": ["Zxx", "Zyy"], "tipper": TIPPERS}
    for name, components in modes.items():
        reals = old & np.isin(labels["component"], components)
        assert kinds[name]["alone"] == pytest.approx(removed(reals), **near)
    for chosen, gains in zip(result.summary["sites"], result.summary["gains"], strict=True):
        each = [removed(old | (site == len(SITES) + n)) - removed(old) for n in range(3)]
        best = int(np.argmax(each))
        assert (chosen["x_m"], chosen["y_m"]) == CANDIDATES[best]
        assert gains[best] == pytest.approx(each[best], **near)
        old = old | (site == len(SITES) + best)


def test_the_maps_come_before_the_sites_and_what_was_not_fitted_is_weighed():
    class Keeping(Context):
        def keep_interim(self, found):
            self.found = found

    model, context = with_padding(), Keeping()
    own = {"region": volumes.BLOCK, "modes": ["TE", "TM"], "solve_distortion": True}
    own |= {"candidates_m": CANDIDATES, "new_sites": 1}
    result = execute("design", measured(model, SITES), own, model, context=context)
    added = {kind["name"]: kind["added"] for kind in result.summary["subsets"] if "added" in kind}
    assert list(added) == ["diagonal", "tipper"]
    assert all(0 < share < 1 for share in added.values())
    assert result.summary["prior"]["correlation_m"] == [400, 400, 200]
    assert context.found.summary["subsets"] == result.summary["subsets"]
    assert (context.found.summary["sites"], len(result.summary["sites"])) == ([], 1)
    assert {"resolved.png", "next_sites.png"} <= resizable_figures(result).keys()


def test_the_default_candidates_are_a_grid_over_the_array_and_the_region():
    job = prepare("design", volumes.survey(), {"region": volumes.BLOCK}, volumes.block())
    places = make_target(job.setup.inputs, job.settings).candidates_m
    # The sites and the region span x from −380 to 400 m, and y from −400 to 410 m.
    assert [len(np.unique(along)) for along in places.T] == [8, 8]
    assert [*places.min(axis=0), *places.max(axis=0)] == [-460, -480, 480, 490]


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"correlation_m": [300, 200]}, "a length for each of x, y and z"),
        ({"candidates_m": [100, 200]}, r"must be \[x, y\]"),
        ({"candidates_m": [[0, 0], [0, 7000]]}, "y = 7,000 m lies off the model"),
        ({"sites_m": [0, 100]}, "plans a profile"),
    ],
)
def test_what_suits_only_a_profile_is_refused(wrong, words):
    with pytest.raises(InputError, match=words):
        prepare("design", volumes.survey(), SETTINGS | wrong, with_padding())
