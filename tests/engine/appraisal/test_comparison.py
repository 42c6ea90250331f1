"""Comparison, on models whose differences are known by construction."""

import json
from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.appraisal.comparison.misfits import by_band, comparability
from tellurix_engine.appraisal.comparison.models import agreement, mean_in, roughness
from tellurix_engine.core.method import Member, Result
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode
from tellurix_engine.data.geography.projection import locate, place
from tellurix_engine.data.processing.fitted import FitSettings, at_sites, for_section
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.comparison.content import Comparison

Y_M = np.arange(0.0, 10_001, 2000)
BOX = (0.0, 10_000.0, 0.0, 4000.0)
FRAME = Frame(50.0, 10.0, 0.0, 5000.0)


def survey(y_m=Y_M, frame=None, prefix="S"):
    sites = tuple(
        Site(f"{prefix}{at}", 0.0, y, 0.0, *(locate(frame, 0.0, y) if frame else ()))
        for at, y in enumerate(y_m)
    )
    site, period, mode = np.indices((len(sites), 3, 2)).reshape(3, -1)
    period_s = np.array([0.1, 1.0, 10.0])[period]
    value = np.array([1, -1])[mode] * 0.02 * (1 + 1j) / np.sqrt(period_s)
    names = np.array(["Zxy", "Zyx"])[mode]
    return DataTable(sites, site, period_s, names, value, abs(value) / 100, 0 * period_s, frame)


def block(y0=2000, y1=4000, ohm_m=10.0, step=1000.0):
    """A block from 1 to 2 km deep in 100 Ωm."""
    mesh = Mesh(np.arange(-12_000, 22_001, step), np.arange(0, 8001, step))
    y, z = np.meshgrid(mesh.y_centres_m, mesh.z_centres_m)
    return Model(mesh, np.where((y > y0) & (y < y1) & (z > 1000) & (z < 2000), ohm_m, 100.0))


def result(model, data=None, members=(), **settings):
    """Its response is 10% too large everywhere."""
    data = survey() if data is None else data
    fit = FitSettings.parse({"residuals": "linear"} | settings)
    observed = for_section(at_sites(data, fit), fit)[0]
    response = 1.1 * observed.to_reals()
    rms = np.sqrt(np.mean((0.1 * observed.to_reals() / observed.error[observed.real_row]) ** 2))
    return Result(
        {"rms": rms},
        {"model": model},
        {"model": response},
        members=members,
        method="occam",
        settings=fit.to_json(),
        observed=observed,
    )


def ensemble(*ohm_m):
    members = [Member(0, block(), block(ohm_m=each), {"end": 1.0}, True, 1.0) for each in ohm_m]
    rejected = Member(0, block(), block(ohm_m=1e4), {"end": 9.0}, False, 1.0)
    return result(block(), members=[*members, rejected])


def at(grid, mesh, y_m, z_m):
    return grid[np.searchsorted(mesh.z_edges_m, z_m) - 1, np.searchsorted(mesh.y_edges_m, y_m) - 1]


def test_the_difference_across_meshes_is_exact():
    both = agreement([result(block()), result(block(2250, 4750, 1.0, step=250))])
    mesh, decades = both.mesh, both.difference(1)
    found = [at(decades, mesh, y_m, 1400) for y_m in (1900, 2100, 3100, 4600, 4900)]
    np.testing.assert_allclose(found, [0, 1, -1, -2, 0], atol=1e-12)
    # In km², of 40: 0.25 at one decade, 1.75 at one, and 0.75 at two.
    assert mean_in(decades**2, mesh, BOX) == pytest.approx((0.25 + 1.75 + 4 * 0.75) / 40)


def test_a_reversed_and_shifted_line_is_tied_by_the_names_of_its_sites():
    mirrored = result(block(-3000, -1000, step=500), survey(1000 - Y_M))
    both = agreement([result(block()), mirrored])
    assert np.abs(both.spread).max() == 0
    assert "reversed" in both.placed[1].notes[0]
    moved = both.placed[1].observed
    np.testing.assert_allclose(moved.site_y_m, Y_M, atol=1e-6)
    assert list(moved.site_name) == list(mirrored.observed.site_name)


def test_another_strike_is_tied_on_the_globe_whatever_the_names():
    # Projected for a strike 60° off, distances halve about the frame's origin at y = 5 km.
    turned = place(survey(frame=FRAME, prefix="T"), replace(FRAME, strike_deg=60.0))
    other = result(block(3500, 4500, step=500), turned)
    both = agreement([result(block(), survey(frame=FRAME)), other])
    assert both.placed[1].move.stretch == pytest.approx(2)
    assert mean_in(both.spread, both.mesh, BOX) < 1e-6  # Geodesics are good to micrometres.
    assert "strike that differs by 60°" in both.placed[1].warnings[0]


@pytest.mark.parametrize(
    ("other", "warning"),
    [
        (survey(frame=replace(FRAME, latitude=51.0)), "lies 11"),  # A degree is 111 km.
        (survey(frame=replace(FRAME, strike_deg=90.0)), "runs across"),
        (survey(prefix="T"), "shares no site"),
    ],
)
def test_unrelated_lines_are_left_where_they_are_with_a_warning(other, warning):
    both = agreement([result(block(), survey(frame=FRAME)), result(block(), other)])
    assert warning in both.placed[1].warnings[0]
    assert both.spread.max() == 0


@pytest.mark.parametrize("change", [{"latitude": 51.0}, {"strike_deg": 90.0}])
def test_no_agreement_is_claimed_between_models_of_different_ground(change):
    frames = FRAME, replace(FRAME, **change)
    comparison = Comparison([result(block(), survey(frame=each)) for each in frames], "ab")
    files = dict(comparison.files())
    summary = json.loads(files["summary.json"])
    assert "different ground" in summary["sentence"]
    assert (summary["agreement"], summary["results"][1]["rms_difference_decades"]) == (None, None)
    assert files.keys() == {"summary.json", "comparison.json", "models.png", "fit.png"}
    assert b"B_minus_A" not in files["comparison.json"]


def test_a_model_with_another_datum_is_brought_to_the_same_ground():
    model = block(step=250)
    raised = Model(Mesh(model.mesh.y_edges_m, model.mesh.z_edges_m - 900), model.resistivity_ohm_m)
    both = agreement([result(block()), result(raised)])
    assert (both.placed[1].move.down_m, both.spread.max()) == (900, 0)


def test_layers_reach_across_a_section():
    both = agreement([result(Model.layered([1000, 1000], [100, 10, 100])), result(block())])
    found = [at(both.difference(1), both.mesh, *place) for place in ((3100, 1500), (8100, 1500))]
    assert found == [0, 1]
    assert at(both.spread, both.mesh, 8100, 7500) == 0


def test_any_number_of_models_agree_where_they_are_alike():
    maps = agreement([result(block(ohm_m=ohm_m)) for ohm_m in (1, 10, 10, 100, 1000, 10, 1)])
    inside = [at(g, maps.mesh, 3100, 1500) for g in (maps.spread, maps.mean, maps.share_below(30))]
    np.testing.assert_allclose(inside, [3, 10 ** (8 / 7), 5 / 7])
    assert at(maps.spread, maps.mesh, 8100, 1500) == 0


def test_ensembles_agree_where_their_ranges_overlap_and_count_accepted_members_alone():
    low, middle, high = ensemble(1, 10), ensemble(3, 5, 30), ensemble(100, 1000)
    overlapping, apart = agreement([low, middle]), agreement([low, high])
    assert at(overlapping.gap, overlapping.mesh, 3100, 1500) == 0
    assert at(apart.gap, apart.mesh, 3100, 1500) == pytest.approx(2.05 - 0.95)
    assert at(overlapping.share_below(6), apart.mesh, 3100, 1500) == pytest.approx(7 / 12)


def test_roughness_does_not_depend_on_the_mesh():
    # Two decades on the fifth of the verticals that meet the block, and a quarter of the others.
    for step in (1000, 125):
        assert roughness(block(step=step), BOX) == pytest.approx(2 / 5 + 2 / 4)
    assert roughness(Model.layered([10, 100], [100, 1, 10]), (-1, 1, 1, 1e4)) == pytest.approx(3)


def test_huge_unlike_meshes_share_one_of_a_bounded_size():
    meshes = [Mesh(np.linspace(-1e4 - n, 2e4, 400), np.linspace(0, 9e3 + n, 200)) for n in (0, 33)]
    maps = agreement([result(Model.uniform(mesh, 10)) for mesh in meshes])
    assert maps.mesh.shape == (199, 399)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (
            {"error_floor": 0.1},
            "errors 2 times those of A in 36 rows. Their settings differ in “Error",
        ),
        ({"component_floors": {"Zxy": 0.1}}, "errors 2 times those of A in 18 rows"),
        ({"rho_floor": 0.2}, "Resistivity floor"),
        ({"phase_floor_deg": 5}, "Phase floor"),
        ({"parts": "phase"}, "other components"),
        ({"modes": ["TM"]}, "other components than A (without Zxy)"),
        ({"sites": ["S0", "S1", "S2", "S3", "S4"]}, "other sites than A (without S5)"),
    ],
)
def test_misfits_do_not_compare_when_the_data_as_fitted_differ(settings, reason):
    found = comparability([result(block()), result(block(), **settings)], "AB")
    assert not found.is_comparable
    assert reason in found.reasons[0]


def test_settings_that_change_no_datum_leave_misfits_comparable():
    backwards = survey().select(np.arange(36)[::-1])
    others = [result(block(), tipper_floor=0.5), result(block(), backwards, modes=["TM", "TE"])]
    assert comparability([result(block()), *others], "ABC").is_comparable


def test_the_shared_rows_give_misfits_that_do_compare():
    found = comparability([result(block()), result(block(), error_floor=0.2, modes=["TE"])], "AB")
    # Each part is off by 0.1 |Z| / √2, against A's error of 0.05 |Z|.
    assert found.shared_rows == 18
    np.testing.assert_allclose(found.shared_rms, np.sqrt(2))
    shifted = replace(survey(), value=survey().value * 2)
    found = comparability([result(block()), result(block(), shifted)], "AB")
    assert ("other values" in found.reasons[0], found.shared_rms) == (True, ())


def test_misfit_by_period():
    fitted = result(block())
    period_s, rms = by_band(misfit_by_mode(fitted.observed, fitted.predicted())["TE"])
    np.testing.assert_allclose([period_s, rms], [[0.1, 1, 10], [np.sqrt(2)] * 3])


def test_the_folder_holds_the_maps_the_numbers_and_the_figures():
    results = [result(block()), result(block(ohm_m=1, step=500), error_floor=0.1), ensemble(5, 20)]
    files = dict(Comparison(results, ["a", "$b^", "c"]).files())
    summary, grids = (json.loads(files[f"{name}.json"]) for name in ("summary", "comparison"))
    assert summary["settings_that_differ"] == {"error_floor": {"A": 0.05, "B": 0.1, "C": 0.05}}
    assert (summary["comparable"], summary["results"][2]["members"]) == (False, 2)
    assert np.min(grids["B_minus_A"]) == -1
    assert {"models.png", "differences.png", "agreement.png", "fit.png"} < set(files)
    with pytest.raises(InputError, match="2 to 6"):
        Comparison(results[:1], ["a"])


def test_layered_models_alone_are_compared_in_log_depth():
    layers = [Model.layered([1000], [100, ohm_m]) for ohm_m in (100, 1)]
    comparison = Comparison([result(model) for model in layers], "ab")
    top_m, bottom_m = comparison.depth_range_m
    below = np.log(bottom_m / 1000) / np.log(bottom_m / top_m)
    assert comparison.rms_difference(1) == pytest.approx(2 * np.sqrt(below))
    assert "models.png" in dict(comparison.files())
