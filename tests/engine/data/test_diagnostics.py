"""Phase tensors, arrows, roses, the decomposition, D⁺ and proposed masks, against known earths."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tellurix_engine.data.diagnostics.arrows import induction_arrows
from tellurix_engine.data.diagnostics.dplus import dplus
from tellurix_engine.data.diagnostics.mask_proposals import propose_masks
from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.diagnostics.roses import strike_roses
from tellurix_engine.data.processing.floors import FloorSettings, floored
from tellurix_engine.data.processing.groom_bailey import Decomposition
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.processing.thinning import at_period
from tellurix_engine.data.table import IMPEDANCES, DataTable, Site
from tellurix_engine.examples import profile as example
from tellurix_engine.io.survey import read_paths
from tests.engine.data import synthetic
from tests.engine.data.synthetic import PERIODS_S, distortion, line, recording, te_and_tm

ANGLES = [(-12.0, 30.0), (25.0, -20.0), (0.0, 0.0), (40.0, 38.0), (-55.0, -5.0)]
DISTORTED = [distortion(*pair) for pair in ANGLES]
NO_FLOOR = FloorSettings(error_floor=0)


def test_the_phase_tensor_of_a_distorted_2d_earth_holds_its_two_phases():
    found = phase_tensors(recording(Site("A"), np.array([[1.7, 0.4], [-0.6, 0.5]])))
    te, tm = np.angle(te_and_tm(), deg=True) % 180
    assert_allclose([found.max_deg, found.min_deg], [np.maximum(te, tm), np.minimum(te, tm)])
    assert_allclose(found.skew_deg, 0, atol=1e-9)
    # Φ = diag(tan φ_TM, tan φ_TE), so the major axis lies along strike where TM is the higher.
    assert_allclose(found.azimuth_deg, np.where(tm > te, 30, 120))


def test_skew_and_azimuth_follow_caldwells_factorisation(make_table):
    alpha, beta = 50.0, 7.0
    phi = synthetic.turn(alpha - beta).T @ np.diag([2.0, 0.5]) @ synthetic.turn(alpha + beta)
    z = np.array([[0.3, 1.0], [-2.0, 0.1]]) @ (np.eye(2) + 1j * phi)
    found = phase_tensors(
        make_table([("A", 1, *row) for row in zip(IMPEDANCES, z.flat, strict=True)])
    )
    assert_allclose([found.skew_deg, found.azimuth_deg, found.ellipticity], [[7], [43], [0.6]])


@pytest.mark.parametrize("azimuth", [30.0, -77.0, 90.0, 200.0])
def test_ellipses_and_arrows_stay_when_the_axes_turn(azimuth):
    table = line(DISTORTED, noise=0.05)
    turned = rotate(table, azimuth)[0]
    for name in ("max_deg", "min_deg", "azimuth_deg", "skew_deg"):
        assert_allclose(*(getattr(phase_tensors(t), name) for t in (table, turned)), atol=1e-7)
    for name in ("real", "imaginary"):
        assert_allclose(*(getattr(induction_arrows(t), name) for t in (table, turned)), atol=1e-12)


def test_parkinson_arrows_point_at_a_conductor_and_wiese_arrows_away():
    data = example.example_data()  # A conductor lies under 5 to 11 km of a line towards 110°.
    for convention, sign in (("Parkinson", 1), ("Wiese", -1)):
        arrows = induction_arrows(data, convention)
        along = (arrows.real * np.exp(-1j * np.radians(110))).real
        before, after = along[at_period(arrows.site, arrows.period_s, 1.0)][[2, 6]]
        assert sign * before > 0.05 > -0.05 > sign * after


def test_roses_tell_bands_apart_and_arrows_settle_the_ambiguity():
    shallow = recording(Site("A"), strike=20.0, periods_s=PERIODS_S[:8])
    deep = recording(Site("B"), strike=155.0, periods_s=PERIODS_S[8:] * 1.01)
    roses = {rose.label: rose for rose in strike_roses(DataTable.join([shallow, deep]))}
    for label, strike in (("0.1 to 1 s", 20), ("10 to 100 s", 155)):
        assert roses[label].tensors.strike_deg == pytest.approx(strike % 90)
        assert roses[label].arrow_strike_deg == pytest.approx(strike)
        assert np.flatnonzero(roses[label].petals)[0] == strike % 90 // 7.5


def test_the_decomposition_finds_strike_twist_and_shear_in_any_axes():
    decomposition = Decomposition(rotate(line(DISTORTED, strike=33.3), 100)[0])
    common = decomposition.common_strike()
    assert (common.strike_deg, common.well_determined) == (33.3, True)
    twist, shear = np.transpose(ANGLES)
    fit, other = decomposition.at(33.3), decomposition.at(123.3)
    assert_allclose([fit.twist_deg, fit.shear_deg], [twist, shear], atol=1e-6)
    assert_allclose([other.twist_deg, other.shear_deg], [twist, -shear], atol=1e-6)
    assert fit.rms < 1e-5


def test_the_decomposition_of_noisy_data_has_the_expected_misfit():
    decomposition = Decomposition(line(DISTORTED * 4, noise=0.06))
    fit = decomposition.at(decomposition.common_strike().strike_deg)
    assert fit.rms == pytest.approx(1, abs=0.06)  # 1,640 degrees of freedom: 3.5 deviations.
    assert fit.strike_deg == pytest.approx(30, abs=1)  # About 3° a tensor, over √420, and spare.


def test_a_layered_earth_has_no_common_strike(make_survey):
    table = make_survey(split=0, noise=0.02, distort=True)
    assert not Decomposition(table).common_strike().well_determined


def test_decomposing_returns_the_regional_impedances_even_beside_a_mask():
    table = line(DISTORTED)
    spoilt = (table.site == 0) & (table.period_s == 1.0)
    table = rotate(table, 30)[0]
    table.value[spoilt & table.has("Zyy")] = 99
    masked = [("S0", 1.0, "Zyy"), ("S1", 1.0, "Zyx")]
    data = build_profile(table, ProfileSettings(decompose=True, strike_deg=30, masked=masked)).data
    te, tm = te_and_tm()
    for site in data.sites:
        assert_allclose(synthetic.values(data, site.name, "Zxy"), te)
    assert_allclose(synthetic.values(data, "S1", "Zyx"), tm[PERIODS_S != 1])
    assert not data.has("Zxx", "Zyy").any()
    assert build_profile(line(DISTORTED), ProfileSettings(decompose=True)).strike_deg == 30


def test_dplus_fits_a_layered_earth_and_not_a_contradiction():
    table = recording(Site("A"), strike=0.0)
    for fit in dplus(table, NO_FLOOR):
        assert fit.rms < 0.02  # Of 1% errors: all that is left is the spacing of the poles.
        assert_allclose(fit.response.rho_ohm_m, fit.observed.rho_ohm_m, rtol=2e-3)
        assert_allclose(fit.response.phase_deg, fit.observed.phase_deg, atol=0.05)
    table.value[table.has("Zxy")] *= np.exp(1j * np.radians(15))
    for data in (table, floored(table, FloorSettings(rho_floor=0.1))):
        verdicts = {fit.name: fit.consistent for fit in dplus(data, FloorSettings())}
        assert verdicts == {"xy": False, "yx": True}


def test_dplus_fits_noise_at_least_as_well_as_the_true_earth():
    table = recording(Site("A"), strike=0.0, noise=0.03)
    rows = table.has("Zxy")
    true_rms = np.sqrt(
        np.mean(np.abs((table.value[rows] - te_and_tm()[0]) / table.error[rows]) ** 2) / 2
    )
    assert 0.5 * true_rms < dplus(table, NO_FLOOR)[0].rms <= true_rms


@pytest.mark.parametrize("floors", [FloorSettings(), FloorSettings(rho_floor=0.02)])
def test_planted_faults_are_proposed_and_nothing_else(floors):
    table = rotate(line([None] * 10, noise=0.02), 30)[0]
    planted = {("S1", 0, "xy"): 2, ("S2", 9, "yx"): 0.5, ("S2", 10, "yx"): 3, ("S3", 20, "xy"): 0.4}
    for (site, index, curve), factor in (planted | {("S4", 5, "xy"): 1j}).items():
        rows = (table.site_name == site) & (table.period_s == PERIODS_S[index])
        table.value[rows & table.has(f"Z{curve}")] *= factor
    table = floored(table, floors)

    def found(marks):
        rows = zip(
            table.site_name[marks], table.period_s[marks], table.component[marks], strict=True
        )
        return {(site, PERIODS_S.tolist().index(period), name[-2:]) for site, period, name in rows}

    proposals = propose_masks(table)
    assert found(proposals["quadrant"]) == {("S4", 5, "xy")}
    assert found(proposals["outliers"]) == {*planted, ("S4", 5, "xy")}


def test_a_sparse_smooth_curve_has_no_outliers():
    table = recording(Site("A"), strike=0.0, periods_s=PERIODS_S[::3])
    assert not propose_masks(replace(table, error=table.error / 100))["outliers"].any()


def test_mixed_stored_rotations_give_the_arrows_and_ellipses_of_one_frame(outside):
    table = read_paths([outside / "data/profiles/kap03"]).data
    assert set(table.rotation_deg) == {0, -20}
    turned = rotate(table, 37)[0]
    assert_allclose(*(induction_arrows(t).real for t in (table, turned)), atol=1e-12)
    assert_allclose(*(phase_tensors(t).azimuth_deg for t in (table, turned)), atol=1e-6)
