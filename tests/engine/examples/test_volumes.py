"""The two examples of Zhdanov and Tolstaya (2006), at their own size."""

import numpy as np
import pytest

from tellurix_engine.examples import volumes as paper
from tellurix_engine.runs.request import execute

pytestmark = pytest.mark.long


def test_the_dike_is_fitted_to_the_noise_and_focused_in_its_place():
    data = paper.dike_data()
    assert (len(data.sites), len(data)) == (225, 3600)
    result = execute("focusing", data, paper.DIKE_SETTINGS)
    assert result.model.resistivity_ohm_m.shape == (8, 25, 16)
    assert result.rms < 1.01  # The noise itself has 1 ± 0.008.
    ohm_m = result.model.resistivity_ohm_m
    true, found = paper.dike_model().sampled_like(result.model).resistivity_ohm_m < 10, ohm_m < 10
    assert found.sum() > true.sum() / 4  # Its foot and its ends are blurred.
    assert true[found].mean() > 0.9
    assert 1.5 < 1 / np.mean(1 / ohm_m[found]) < 6


def test_the_cube_is_located_and_its_resolution_falls_with_depth_and_to_the_sides():
    data = paper.cube_data()
    model = execute("lql", data, paper.CUBE_SETTINGS).model
    at = np.unravel_index(model.resistivity_ohm_m.argmin(), (12, 12, 12))
    assert model.mesh.centres_m[at] == pytest.approx([0, 0, 75], abs=12.5)  # One cell.

    grids = execute("resolution", data, {"error_floor": 0}, model).grids
    assert np.all(np.diff(grids["resolution"][:8, 4:8, 4:8].mean(axis=(1, 2))) < 0)
    density = grids["resolution_density"]
    in_cube = density[4:8, 4:8, 4:8].mean()
    assert in_cube > 1.4 * density[-1].mean()
    assert in_cube > 1.05 * density[4:8, [0, -1]].mean()
    assert in_cube > 1.05 * density[4:8, :, [0, -1]].mean()
