"""The best few layers, on synthetic soundings."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

import tellurix
from benchmarks.layered_reference import layered_impedance
from tellurix.cli import main as cli
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.layers.descent import descend
from tellurix_engine.io.tables.long import write_table
from tests.engine.soundings import PERIODS, THIN_CONDUCTOR, dc, epsilon_of, image_series, mt, table

THREE = [500.0, 2000.0], [100.0, 5.0, 300.0]


def fit(data, **settings):
    return tellurix.invert(data, "layered", progress=False, **{"error_floor": 0} | settings)


def values(result):
    return np.append(result.model.thickness_m, result.model.resistivity_ohm_m)


def test_descent_ends_on_the_limit_of_a_curved_valley():
    def rosenbrock(x, _):
        r = np.column_stack([10 * (x[:, 1] - x[:, 0] ** 2), 1 - x[:, 0]])
        j = np.array([[[-20 * a, 10], [-1, 0]] for a in x[:, 0]])
        across = 2 * j.transpose(0, 2, 1)
        return (r**2).sum(axis=1), (across @ r[:, :, None])[:, :, 0], across @ j

    starts, upper = np.array([[-1.2, 1.0], [-1.2, 1.0]]), np.array([[5, 5], [0.5, 5]])
    found = descend(rosenbrock, starts, np.full(2, -5), upper, 200, 1e-14)
    np.testing.assert_allclose(found.models, [[1, 1], [0.5, 0.25]], atol=1e-6)  # √tolerance
    assert found.settled.all()


@pytest.mark.parametrize("misfit", ["epsilon", "chi2"])
def test_exact_data_give_back_their_earth_and_its_number_of_layers(misfit):
    result = fit(mt(*THREE, noise=0), misfit=misfit)
    assert result.summary["proposed_layers"] == 3
    # The search ends where the misfit is a ten-thousandth of the errors.
    np.testing.assert_allclose(values(result), np.concatenate(THREE), rtol=1e-4)


def test_a_short_sounding_gets_no_layer_for_its_noise():
    """Eight layers have 15 parameters, which can follow any noise in these 16 data."""
    summary = fit(mt(*THREE, periods=np.geomspace(1e-3, 100, 8), seed=4)).summary
    assert summary["proposed_layers"] == 3


def test_epsilon_is_the_paper_s_and_falls_with_more_layers():
    data = mt(*THREE)
    data = replace(data, error=data.error * np.linspace(1, 4, len(data)))
    summary = fit(data).summary
    assert summary["layers"] == 3
    assert summary["epsilon"] == pytest.approx(epsilon_of(data, summary["minima"][0]), rel=1e-9)
    curve = [entry["epsilon"] for entry in summary["by_layers"]]
    assert np.all(np.diff(curve) < 1e-9)


def test_chi2_reaches_the_minimum_that_scipy_finds_from_the_truth():
    data = mt(*THREE)

    def residuals(x):
        made = layered_impedance(np.exp(x[:2]), np.exp(x[2:]), PERIODS)
        gap = np.log(made / data.value) * np.abs(data.value) / data.error
        return np.append(gap.real, gap.imag)

    truth = least_squares(residuals, np.log(np.concatenate(THREE)), xtol=1e-12, ftol=1e-12)
    result = fit(data, layers=3, misfit="chi2")
    assert result.rms == pytest.approx(np.sqrt(np.mean(truth.fun**2)), rel=1e-7)
    np.testing.assert_allclose(values(result), np.exp(truth.x), rtol=1e-3)  # √(1e-7), and to spare


def test_too_few_layers_give_separate_minima_and_a_warning():
    data = mt([300, 1000, 3000], [100, 3, 1000, 3], np.geomspace(1e-4, 1e4, 33))
    few, many = fit(data, layers=3), fit(data, layers=6)
    # As in the paper's Figs 8 and 9: one has the upper conductor, and one the lower.
    bases = [minimum["resistivity_ohm_m"][-1] for minimum in few.summary["minima"]]
    assert max(bases) > 2 * min(bases)
    assert "separate minima" in " ".join(few.notes)
    assert "not unique" in " ".join(many.notes)


def test_pegs_and_ranges_hold():
    data = mt(*THIN_CONDUCTOR)
    assert fit(data, layers=3, pegs={"rho3": [600, None]}).model.resistivity_ohm_m[
        2
    ] == pytest.approx(600)
    result = fit(data, layers=3, pegs={"h2": 20})
    assert result.model.thickness_m[1] == pytest.approx(20)
    # Only the conductance is sensed, to about the 2% noise.
    assert 20 / result.model.resistivity_ohm_m[1, 0] == pytest.approx(30, rel=0.05)
    tied = fit(data, layers=3, pegs={"depth2": 900, "conductance2": 28}).model
    # These two are stiff residuals, which give by about 1 / 400² of their conflict with the data.
    assert tied.thickness_m.sum() == pytest.approx(900, rel=1e-3)
    assert tied.thickness_m[1] / tied.resistivity_ohm_m[1, 0] == pytest.approx(28, rel=1e-3)


def test_limits_widen_for_data_that_need_it():
    result = fit(mt([5000], [6e4, 0.03], np.geomspace(1e-5, 1e5, 31), noise=0), layers=2)
    np.testing.assert_allclose(values(result), [5000, 6e4, 0.03], rtol=1e-3)
    assert "limits were widened" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("settings", "components"),
    [
        ({"modes": ["TM"]}, {"Zyx"}),
        ({"modes": ["det"]}, {"Zdet"}),
        ({"average": True}, {"Zxy"}),
        ({"parts": "rho"}, {"rho_xy", "rho_yx"}),
        ({"parts": "phase", "modes": ["TM"], "pegs": {"rho1": 100}}, {"phase_yx"}),
    ],
)
def test_each_choice_of_data_gives_the_earth(settings, components):
    z = layered_impedance(*THREE, PERIODS)
    data = table([*PERIODS] * 2, np.repeat(["Zxy", "Zyx"], len(z)), [*z, *-z], [*abs(z) / 50] * 2)
    result = fit(data, layers=3, **settings)
    assert set(result.observed.component) == components
    np.testing.assert_allclose(values(result), np.concatenate(THREE), rtol=1e-3)
    assert fit(result.observed, layers=3, **settings).observed.value == pytest.approx(
        result.observed.value
    )


def test_the_average_is_half_the_difference_of_the_modes():
    data = table([1, 1, 2, 2], ["Zxy", "Zyx"] * 2, [3 + 3j, -1 - 1j] * 2, [0.3, 0.4] * 2)
    observed = fit(data, layers=1, average=True).observed
    assert (observed.value.tolist(), observed.error.tolist()) == ([2 + 2j] * 2, [0.25] * 2)


def test_counts_of_resistivity_and_phase_may_differ():
    whole = fit(mt(*THREE, noise=0), layers=1, rho_floor=0.04).observed
    some = whole.select(whole.has("rho_xy") | (whole.period_s < 0.1))
    np.testing.assert_allclose(values(fit(some, layers=3)), np.concatenate(THREE), rtol=1e-3)


def test_dc_fixes_the_top_that_mt_alone_cannot_see():
    spacings, periods = np.geomspace(1, 100, 12), np.geomspace(1, 1e3, 13)
    # Out to 100 m the third layer, 5 km down, changes the DC curve by under 1e-5.
    shallow = dc(spacings, image_series(500, 20, 6, spacings, spacings / 3), spacings / 3)
    deep = mt([6, 5000], [500, 20, 300], periods, noise=0)
    np.testing.assert_allclose(values(fit(shallow)), [6, 500, 20], rtol=1e-3)
    joint = fit(DataTable.join([deep, shallow]))
    np.testing.assert_allclose(values(joint), [6, 5000, 500, 20, 300], rtol=1e-3)


@pytest.mark.parametrize(
    ("periods", "settings", "message"),
    [
        ([1.0], {}, "only one period"),
        ([1.0, 2.0], {"layers": 3}, "5 free parameters, but there are only 4 data"),
        (PERIODS, {"layers": 3, "pegs": {"rho2": 1e5}}, "outside its limits of 0.1 to 10000 Ωm"),
        (PERIODS, {"layers": 3, "pegs": {"h1": 500, "depth2": 400}}, "depth2.*outside its limits"),
        (PERIODS, {"layers": 3, "pegs": {"h3": 5}}, "layer 3 is the half-space"),
        (PERIODS, {"layers": 4, "pegs": {"depth2": 900, "depth3": 400}}, "contradict"),
        (PERIODS, {"pegs": {"h1": 5}}, "Set layers"),
        (PERIODS, {"layers": 2, "pegs": {"sigma1": 5}}, "as in rho2"),
        (PERIODS, {"layers": 2, "pegs": {"h1": [9, 5]}}, "rising range"),
        (PERIODS, {"sites": ["T"]}, "no site called"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(periods, settings, message):
    with pytest.raises(InputError, match=message):
        fit(mt(*THREE, np.array(periods)), **settings)


def test_no_iteration_reports_the_start_s_misfit():
    data, start = mt(*THREE), Model.layered(*THREE)
    result = fit(data, start=start, max_iterations=0)
    truth = epsilon_of(data, {"thickness_m": THREE[0], "resistivity_ohm_m": THREE[1]})
    assert result.summary["epsilon"] == pytest.approx(truth)


@pytest.mark.long
def test_the_commands_fit_a_joint_sounding_and_repeat_it_from_the_folder(tmp_path):
    spacings = np.geomspace(1, 100, 12)
    rows = zip(spacings, image_series(100, 5, 500, spacings), strict=True)
    (tmp_path / "ves.csv").write_text(
        "AB/2 (m);App. Res.\n" + "".join(f"{s};{r}\n" for s, r in rows)
    )
    (tmp_path / "mt.csv").write_text(write_table(mt(*THREE)))
    first, again, ranges = (tmp_path / name for name in ("first", "again", "ranges"))
    data = [str(tmp_path / "mt.csv"), str(tmp_path / "ves.csv")]
    assert (
        cli.main(["invert", *data, "--method", "layered", "--set", "layers=3", "-o", str(first)])
        == 0
    )
    assert cli.main(["invert", "--settings", str(first), "-o", str(again)]) == 0
    assert cli.main(["appraise", "tradeoff", *data, "--model", str(first), "-o", str(ranges)]) == 0

    model = json.loads((first / "model.json").read_text())
    assert set(model) == {"format_version", "thickness_m", "resistivity_ohm_m"}
    assert json.loads((again / "model.json").read_text())["thickness_m"] == pytest.approx(
        model["thickness_m"]
    )
    observed, predicted = (
        tellurix.read(first / f"{name}.csv") for name in ("observed", "predicted")
    )
    gaps = np.log(observed.value / predicted.value) * np.abs(observed.value) / observed.error
    rms = np.sqrt(np.sum(np.abs(gaps) ** 2) / len(observed.real_row))
    assert json.loads((first / "summary.json").read_text())["rms"] == pytest.approx(rms)
    np.testing.assert_allclose(tellurix.forward(first, observed).value, predicted.value, rtol=1e-9)
    assert len((ranges / "tradeoff.csv").read_text().splitlines()) == 1 + 2 * (5 + 3 * 2)
    assert all((ranges / f"{name}.png").exists() for name in ("model", "fit", "tradeoff", "pair"))
