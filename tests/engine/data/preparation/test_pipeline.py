"""Each step of the preparation finds the fault that was put in, and leaves sound data alone."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.earths import KINDS, LAYOUTS, Faults, clean_survey, field_survey, make_earth
from tellurix_engine.data.preparation.dimensionality import skews
from tellurix_engine.data.preparation.pipeline import prepare_data
from tellurix_engine.data.preparation.steps import STEPS
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.earth.meshing.editing import painted
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import forward
from tests.engine import anisotropic
from tests.engine.physics.surveys import survey

SEED = 200
earth = cache(make_earth)


@cache
def clean():
    return clean_survey(earth(SEED), SEED)


@cache
def with_only(**faults):
    return field_survey(earth(SEED), SEED, replace(Faults.none(), **faults))


@cache
def with_every_fault():
    return field_survey(earth(SEED), SEED)


def prepared(data, purpose="section", **settings):
    profile = build_profile(data, ProfileSettings.parse(ProfileSettings.own(settings)))
    return prepare_data(profile.data, FitSettings.parse(FitSettings.own(settings)), purpose)


def steps(found):
    return {step.step: step for step in found.table.record.steps}


def rows(data, site, component, periods=slice(None)):
    return np.flatnonzero((data.site_name == site) & data.has(component))[periods]


def times(data, chosen, factor):
    value = data.value.copy()
    value[chosen] *= factor
    return replace(data, value=value, error=data.error * np.abs(value / data.value))


def missing(data, found):
    def keys(table):
        return set(zip(table.site_name, table.period_s, table.component, strict=True))

    return keys(data) - keys(found.table)


def keys_of(data, chosen):
    return missing(data.select(chosen), replace(prepared(data), table=data.select([])))


@pytest.mark.parametrize(
    ("kind", "layout"),
    [(kind, "broadband") for kind in KINDS] + [("conductors", name) for name in [*LAYOUTS][1:]],
)
def test_clean_data_pass_through_unchanged(kind, layout):
    data = clean_survey(earth(SEED, kind, layout), SEED)
    found = prepared(data)
    assert (steps(found), found.chosen) == ({}, {})
    np.testing.assert_array_equal(found.table.value, data.value)
    np.testing.assert_array_equal(found.table.error, data.error)


def test_the_noise_of_clean_data_is_seldom_taken_for_a_fault():
    """Over 11,000 points, of which chance may put one five and a half errors off."""
    surveys = (clean_survey(earth(SEED), seed) for seed in range(20))
    assert sum(bool(steps(prepared(data))) for data in surveys) <= 1


def test_a_ruined_mode_does_not_stop_a_fit_of_the_other():
    noise = np.exp(np.random.default_rng(0).normal(size=(len(clean()), 2)) @ [1, 1j])
    data = times(clean(), te := clean().has("Zxy"), noise[te])
    assert prepared(data, modes=["TM"]).table.has("Zyx").sum() == clean().has("Zyx").sum()


def test_a_clean_tensor_is_only_turned_to_its_strike():
    assert steps(prepared(with_only().data)).keys() <= {"strike"}


def test_none_takes_the_data_as_they_are():
    data = with_every_fault().data
    found = prepared(data, prepare="none")
    assert (steps(found), found.chosen, found.noise_rms) == ({}, {}, None)
    assert len(found.table) == len(data)


def test_just_the_outliers_are_masked_unless_they_are_spared():
    bad = np.r_[rows(clean(), "S03", "Zxy", [4]), rows(clean(), "S11", "Zyx", [9])]
    data = times(clean(), bad, 1.6)
    found = prepared(data)
    assert missing(data, found) == keys_of(data, bad)
    assert steps(found)["outliers"].data == 2
    spared = [["S03", data.period_s[bad[0]], "Zxy"]]
    assert missing(data, prepared(data, unmasked=spared)) == keys_of(data, bad[1:])


def test_a_run_of_phases_outside_their_quadrant_is_masked():
    bad = rows(clean(), "S07", "Zyx", slice(-3, None))
    data = times(clean(), bad, np.exp(1.5j))
    assert missing(data, found := prepared(data)) == keys_of(data, bad)
    assert "S07" in steps(found)["quadrant"].reason


def test_a_dead_band_is_masked_and_the_rest_kept():
    data = with_only(dead_band_noise=0.7).data
    low, high = earth(SEED).layout.dead_band_s
    left = prepared(data).table
    before, after = (
        np.bincount((t.period_s >= low) & (t.period_s <= high), t.has("Zxy", "Zyx"), 2)
        for t in (data, left)
    )
    # Some noisy points fall near their curve by chance, and the band's edges take a neighbour.
    assert after[1] < 0.5 * before[1]
    assert after[0] > 0.9 * before[0]


@pytest.mark.parametrize("gain", [20, 1 / 8])
def test_a_wrong_gain_is_mended(gain):
    own = clean().site_name == "S09"
    found = prepared(times(clean(), own, gain))
    assert "S09" in steps(found)["gain"].reason
    # The level comes from four neighbours, which differ by their 2.5% noise and by the earth.
    np.testing.assert_allclose(found.table.value[own], clean().value[own], rtol=0.1)
    np.testing.assert_array_equal(found.table.value[~own], clean().value[~own])


@pytest.mark.parametrize("seed", [25, 27])
def test_a_wrong_gain_is_found_over_a_body_that_changes_tm(seed):
    made = field_survey(earth(seed, "conductors", "audio"), seed, Faults(noise=0.05))
    assert made.bad_site in steps(prepared(made.data))["gain"].reason


def test_a_site_that_no_ground_can_give_is_left_out_unless_it_is_asked_for():
    data = times(clean(), clean().site_name == "S09", 1e-3)
    assert "S09" not in prepared(data).table.site_name
    assert "S09" in prepared(data, sites=["S08", "S09", "S10", "S11"]).table.site_name


def test_a_reversed_dipole_is_mended():
    data = with_only().data
    wired = times(data, (data.site_name == "S05") & data.has("Zxx", "Zxy"), -1)
    found = prepared(wired)
    assert "Ex of S05" in steps(found)["polarity"].reason
    np.testing.assert_allclose(found.table.value, prepared(data).table.value, rtol=1e-9)


def test_the_strike_is_found_through_distortion_which_is_removed():
    made = with_only(twist_deg=10.0, shear_deg=15.0)
    # Within a degree or two: at 2°, the modes leak into each other by 0.1%.
    assert build_profile(made.data).strike_deg == pytest.approx(made.strike_deg, abs=2)
    found, exact = prepared(made.data).table, prepared(with_only().data).table
    assert "distortion" in steps(prepared(made.data))
    assert len(found) == len(exact)
    # Both have 2.5% noise on each element.
    assert np.median(np.abs(np.log(found.value / exact.value))) < 0.04


def test_shifts_are_solved_for_where_they_show_and_the_user_has_not_said():
    data = with_only(shift_decades=0.2).data
    assert prepared(data).chosen == {"solve_shifts": True}
    for said in ({"solve_shifts": False}, {"median_shift": True}, {"skip_steps": ["shifts"]}):
        assert prepared(data, **said).chosen == {}


@pytest.mark.parametrize(("stated", "words"), [(0.005, "too small"), (0.2, "too large")])
def test_wrong_errors_are_recognised_with_their_factor(stated, words):
    data = replace(clean(), error=clean().error * stated / 0.025)
    found = prepared(data, error_floor=0)
    assert words in steps(found)["errors"].reason
    # The scatter about a fitted curve gives the noise to within a fifth.
    assert np.median(found.table.error / clean().error) == pytest.approx(1, abs=0.2)


def test_dense_periods_are_thinned_to_values_nearer_the_truth():
    made = earth(SEED, "conductors", "short")
    dense = replace(made, layout=replace(made.layout, clean_periods=60))
    thinned = prepared(clean_survey(dense, SEED)).table
    assert len(np.unique(thinned.period_s)) <= 20
    miss = np.abs(np.log(thinned.value / forward(made.model, thinned).value))
    # Each datum has noise of 0.025 √2, and about four are averaged.
    assert np.sqrt(np.mean(miss**2)) < 0.7 * 0.025 * np.sqrt(2)
    assert (
        len(np.unique(prepared(clean_survey(dense, SEED), periods_per_decade=8).table.period_s))
        > 30
    )


def test_a_good_tipper_is_fitted_and_a_noisy_one_is_not():
    data = with_only(has_tipper=True).data
    assert prepared(data).chosen == {"modes": ["TE", "TM", "tipper"]}
    assert prepared(data, modes=["TM"]).chosen == {}
    noise = 0.2 * np.random.default_rng(0).standard_normal(len(data)) * data.has("Tx", "Ty")
    assert prepared(replace(data, value=data.value + noise)).chosen == {}


def test_a_body_off_the_line_is_told_in_words_and_weighs_te_down_most():
    data = with_only(has_body_off_line=True, noise=0.005, dead_band_noise=0.005).data
    assert "3-D" in skews(data).sentence()
    assert "are 2-D" in skews(with_every_fault().data).sentence()
    weighed, plain = (prepared(data, skip_steps=skipped).table for skipped in ([], ["skew"]))
    te, tm = (np.mean((weighed.error / plain.error)[plain.has(z)]) for z in ("Zxy", "Zyx"))
    assert te > tm >= 1


def test_the_mask_by_skew_takes_whole_tensors_beyond_it():
    data = with_only(has_body_off_line=True, noise=0.005, dead_band_noise=0.005).data
    left = build_profile(data, ProfileSettings(max_skew_deg=3)).data
    z = left.value[np.lexsort((left.component, left.period_s, left.site))].reshape(-1, 2, 2)
    phi = np.linalg.solve(z.real, z.imag)
    beta = np.degrees(np.arctan((phi[:, 0, 1] - phi[:, 1, 0]) / np.trace(phi, 0, 1, 2))) / 2
    assert 0 < len(left) < len(data)
    assert np.abs(beta).max() <= 3


@pytest.mark.parametrize("step", STEPS)
def test_each_step_can_be_turned_off_alone(step):
    made = field_survey(earth(SEED, "conductors", "short"), SEED, Faults(has_tipper=True))
    found = prepared(made.data, skip_steps=[step])
    assert step not in steps(found)
    assert (found.noise_rms is None) == (step == "target")
    assert {"distortion", "errors", "gain", "thinning", "shifts"} - {step} <= steps(found).keys()


def test_the_users_own_choice_of_decomposition_holds():
    assert "distortion" not in steps(prepared(with_every_fault().data, decompose=False))


def test_prepared_data_are_not_prepared_again():
    once = prepared(with_every_fault().data)
    twice = prepare_data(once.table, FitSettings(), "section")
    np.testing.assert_array_equal(twice.table.error, once.table.error)
    assert (twice.table.record, twice.noise_rms) == (once.table.record, once.noise_rms)


@pytest.mark.parametrize(
    "box",
    [
        (15e3, 23e3, 0, 600),
        (17e3, 21e3, 0, 2000),
        (17e3, 19e3, 0, 300),
        (17e3, 19e3, 100, 500),
        (35e3, 1e6, 0, 3000),
    ],
)
@pytest.mark.parametrize("ohm_m", [1, 3000])
def test_a_real_shallow_body_is_no_fault(box, ohm_m):
    made = earth(SEED)
    model = painted(made.model, [(box, ohm_m)], ~made.model.is_earth, "body")
    assert not steps(prepared(clean_survey(replace(made, model=model), SEED)))


@pytest.mark.parametrize("body", [anisotropic.LAMELLAE, (3.0, 300.0, 3.0, 55.0, 0.0, 0.0)])
def test_anisotropy_is_no_fault(body):
    like = survey(np.arange(-3500, 3501, 1000), np.geomspace(0.01, 100, 13), anisotropic.IMPEDANCES)
    exact = forward(anisotropic.box(body), like).value
    error = 0.02 * np.sqrt(np.abs(exact[like.has("Zxy")] * exact[like.has("Zyx")])).repeat(4)
    noise = np.random.default_rng(SEED).standard_normal((len(like), 2)) @ [1, 1j]
    data = replace(like, value=exact + error * noise, error=error)
    found = prepared(data, "anisotropic", modes=["full"])
    assert (steps(found), found.chosen) == ({}, {})
    np.testing.assert_array_equal(found.table.value, data.value)


def test_one_sounding_loses_its_outlier():
    alone = clean().select(clean().site_name == "S01")
    data = times(alone, bad := rows(alone, "S01", "Zxy", [6]), 2.0)
    assert missing(data, prepared(data, "layers")) == keys_of(data, bad)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda random: np.exp(0.6 * random[0] + 0.3j * random[1]), "noise|scatter"),
        (lambda random: np.exp(2j * np.pi * random[0]), "outside its quadrant"),
    ],
)
def test_data_that_cannot_be_saved_are_refused_with_the_reason(spoil, cause):
    data = times(
        clean(), slice(None), spoil(np.random.default_rng(0).normal(size=(2, len(clean()))))
    )
    with pytest.raises(InputError, match=f"^No preparation can save these data: .*({cause})"):
        prepared(data)
    assert len(prepared(data, prepare="none").table) == len(data)
