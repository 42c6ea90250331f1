"""Smooth layers by `occam`, their appraisal, the Niblett-Bostick transform, and stitching."""

from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix_engine.conventions import MU_0
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.earth.meshing.sketch import niblett_bostick
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tests.engine.inversion.surveys import misfit
from tests.engine.soundings import PERIODS, dc, mt

EARTH = [1000.0, 1000.0], [100.0, 5.0, 100.0]
"""A conductor of 200 S."""


def conductance(z_edges_m, ohm_m, bottom_m):
    return np.sum(np.diff(np.minimum(z_edges_m, bottom_m)) / ohm_m)


@pytest.fixture(scope="module")
def smooth():
    return tellurix.invert(mt(*EARTH), error_floor=0, progress=False)


def test_one_site_gives_smooth_layers_with_the_right_conductance(smooth):
    model = smooth.model
    assert model.is_layered
    assert smooth.rms == pytest.approx(1, abs=0.02)
    # Smoothing spreads the conductor but keeps what MT senses: 240 S down to 5 km.
    found = conductance(model.mesh.z_edges_m, model.resistivity_ohm_m[:, 0], 5000)
    assert found == pytest.approx(240, rel=0.1)


@pytest.mark.long
def test_resolution_works_in_one_dimension(smooth, tmp_path):
    result = tellurix.appraise("resolution", smooth, progress=False)
    diagonal = result.grids["truncated_resolution"][:, 0]
    # The diagonal of a projector sums to its rank.
    assert diagonal.sum() == pytest.approx(result.summary["rank"], rel=1e-4)
    assert (tellurix.save(result, tmp_path) / "resolution.json").exists()


def test_the_feature_test_tells_the_conductor_from_what_is_too_deep_to_see(smooth):
    def verdict(top, bottom):
        return tellurix.appraise(
            "feature", smooth, region=[top, bottom], resistivity=100, progress=False
        ).summary["verdict"]

    assert verdict(300, 6000) != "not_required"
    assert verdict(1.5e5, 1e6) == "not_required"


def test_an_ensemble_s_members_fit_by_the_plain_recursion(smooth):
    result = tellurix.appraise("ensemble", smooth, generator="fields", count=8, progress=False)
    data = smooth.observed
    assert any(member.accepted for member in result.members)
    for member in result.members:
        z = mt(member.model.thickness_m, member.model.resistivity_ohm_m[:, 0], noise=0).value
        assert misfit(data.component, data.value, z, data.error) == pytest.approx(member.rms)


def test_the_transform_gives_a_half_space_and_the_depth_of_a_conductor():
    depth, rho = niblett_bostick(curves(mt([], [40.0], noise=0))["xy"])
    np.testing.assert_allclose(rho, 40)
    np.testing.assert_allclose(depth, np.sqrt(40 * PERIODS / (2 * np.pi * MU_0)))
    # Over a perfect conductor at depth h, Z tends to iωμ₀h. This one adds its 16 m of skin depth.
    depth, rho = niblett_bostick(
        curves(mt([2000], [1e4, 1e-3], np.array([0.3, 1.0]), noise=0))["xy"]
    )
    np.testing.assert_allclose(depth, 2000, rtol=0.01)
    assert np.all(rho < 3)


def test_without_phases_the_transform_takes_the_slope():
    curve = curves(mt([], [40.0], noise=0))["xy"]
    rising = replace(curve, rho_ohm_m=PERIODS**0.5, phase_deg=np.nan * PERIODS)
    np.testing.assert_allclose(niblett_bostick(rising)[1], 3 * PERIODS**0.5)  # (1 + ½) / (1 − ½)


@pytest.fixture(scope="module")
def line():
    parts = [
        mt([1000.0, h], EARTH[1], PERIODS[::2], seed=k) for k, h in enumerate((500, 1000, 1500))
    ]
    return DataTable.join(
        [replace(p, sites=(Site(f"S{k}", 0, 2e4 * k),)) for k, p in enumerate(parts)]
    )


@pytest.mark.parametrize(
    ("each_site", "slack"), [("occam", 0.1), ("layered", 0.05), ("bostick", 0.35)]
)
def test_a_stitched_section_has_each_site_s_conductance(line, each_site, slack):
    result = tellurix.invert(
        line, "stitched", each_site=each_site, layers=3, error_floor=0, progress=False
    )
    mesh = result.model.mesh
    columns = np.searchsorted(mesh.y_edges_m, line.site_y_m) - 1
    found = [
        conductance(mesh.z_edges_m, result.model.resistivity_ohm_m[:, j], 5000) for j in columns
    ]
    # A fit keeps conductance to a few times the noise; the transform is only a sketch.
    np.testing.assert_allclose(found, [145, 240, 335], rtol=slack)


def test_a_stitched_section_or_layers_start_a_section(line):
    stitched = tellurix.invert(line, "stitched", progress=False)

    def start(model):
        return tellurix.invert(line, start=model, max_iterations=0, progress=False)

    assert start(stitched).rms == pytest.approx(stitched.summary["rms_2d"])
    from_layers = start(Model.layered(*EARTH))
    assert not from_layers.model.is_layered
    assert start(stitched).rms < from_layers.rms < start(None).rms


def test_what_mixes_one_and_two_dimensions_is_refused(line):
    section = tellurix.invert(line, max_iterations=0, progress=False).model
    for work, message in (
        (lambda: tellurix.invert(line, "layered"), "one site, and there are 3"),
        (lambda: tellurix.invert(line, "layered", start=section, sites=["S0"]), "2-D section"),
        (lambda: tellurix.invert(line, average=True), "for layered earths"),
        (lambda: tellurix.appraise("resolution", line, Model.layered(*EARTH)), "at one site"),
        (lambda: tellurix.forward(section, dc([1, 2], [5, 5])), "DC soundings"),
        (lambda: tellurix.invert(dc([1, 2], [5, 5]), "bostick"), "for MT data"),
    ):
        with pytest.raises(InputError, match=message):
            work()
