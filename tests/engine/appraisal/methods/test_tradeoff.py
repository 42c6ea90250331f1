"""The volume of acceptable layered models, against closed forms, SciPy and the paper."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import tellurix
from tellurix_engine.results.layer_tables import layer_tables
from tests.engine.soundings import THIN_CONDUCTOR, epsilon, epsilon_of, mt

DATA = mt(*THIN_CONDUCTOR)


def analyse(data, **settings):
    return tellurix.appraise("tradeoff", data, progress=False, error_floor=0, **settings)


def by_name(result):
    return {e["name"]: e for e in (*result.summary["parameters"], *result.summary["derived"])}


def as_model(x):
    layers = (len(x) + 1) // 2
    return {"resistivity_ohm_m": np.exp(x[:layers]), "thickness_m": np.exp(x[layers:])}


@pytest.fixture(scope="module")
def thin():
    return analyse(DATA, layers=3, pair="rho2,h2")


def test_a_half_space_has_the_range_of_the_closed_form():
    result = analyse(mt([], [50.0]), layers=1)
    # ε² = ε₀² + (Δ ln ρ / 2)² / 2. The barrier stops within 1e-3 in ln ρ.
    reach = 2 * np.sqrt(2 * (1.1**2 - 1)) * result.summary["epsilon"]
    (entry,) = result.summary["parameters"]
    for ends, slack in ((entry, 1.1e-3), (entry["alone"], 1e-6)):
        found = np.log([ends["min"], ends["max"]]) - np.log(entry["best"])
        np.testing.assert_allclose(found, [-reach, reach], atol=slack)


def test_every_model_shown_is_acceptable_by_the_plain_recursion(thin):
    limit = 1.1 * thin.summary["epsilon"]
    assert max(epsilon_of(DATA, as_model(x)) for x in thin.arrays["acceptable"]) <= limit
    for entry in by_name(thin).values():
        assert entry["min"] <= entry["best"] <= entry["max"]
        assert max(epsilon_of(DATA, entry[f"{end}_model"]) for end in ("min", "max")) <= limit


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("rho1", lambda x: x[0]),
        ("h2", lambda x: x[4]),
        ("depth2", lambda x: np.logaddexp(x[3], x[4])),
        ("conductance2", lambda x: x[4] - x[1]),
    ],
)
def test_extremes_go_as_far_as_scipy_s_constrained_search(thin, name, quantity):
    limit, best = 1.1 * thin.summary["epsilon"], thin.arrays["acceptable"][0]
    inside = {"type": "ineq", "fun": lambda x: 1 - (epsilon_of(DATA, as_model(x)) / limit) ** 2}
    bounds = np.log([(0.1, 1e4)] * 3 + [(1, 1e7)] * 2)
    for end, sign in (("min", 1), ("max", -1)):
        found = minimize(
            lambda x, s=sign: 0.01 * s * quantity(x),
            best,
            method="SLSQP",
            bounds=bounds,
            constraints=inside,
            options={"maxiter": 500, "ftol": 1e-10},
        )
        assert inside["fun"](found.x) > -1e-4
        # The barrier's own gap is 1e-3, and each of its descents may stop as much short again.
        assert np.log(by_name(thin)[name][end]) == pytest.approx(quantity(found.x), abs=3e-3)


def test_a_thin_conductor_has_only_its_conductance_fixed(thin):
    ranges = by_name(thin)
    assert ranges["rho2"]["min_open"]
    assert ranges["rho2"]["min"] == pytest.approx(0.1)
    assert ranges["h2"]["max"] > 20 * ranges["h2"]["min"]
    conductance = ranges["conductance2"]
    assert 27 < conductance["min"] < 30 < conductance["max"] < 33
    assert not conductance["min_open"]
    assert thin.summary["sentences"][1].startswith("Layer 2: the data fix only its conductance")


def test_the_pair_s_valley_is_a_line_of_equal_conductance(thin):
    arrays, limit = thin.arrays, thin.summary["limit"]
    inside = arrays["pair_valley_misfit"] <= limit
    assert inside.sum() > 10
    # As far as the conductance itself may move.
    np.testing.assert_allclose((arrays["pair_valley"] / arrays["pair_first"])[inside], 30, rtol=0.1)
    assert np.all(arrays["pair_refitted"] <= arrays["pair_fixed"] * (1 + 1e-3))
    node = thin.arrays["acceptable"][0].copy()
    node[[1, 4]] = np.log([arrays["pair_first"][3], arrays["pair_second"][7]])
    assert arrays["pair_fixed"][7, 3] == pytest.approx(epsilon_of(DATA, as_model(node)))


@pytest.mark.parametrize("pegs", [{"h2": 60}, {"depth2": 860}])
def test_a_peg_narrows_the_other_ranges_under_the_same_limit(thin, pegs):
    pegged = analyse(DATA, layers=3, pegs=pegs)
    assert pegged.summary["limit"] == pytest.approx(thin.summary["limit"])
    before, after = by_name(thin)["rho2"], by_name(pegged)["rho2"]
    assert after["min"] < 2 < after["max"] < before["max"]
    assert after["max"] / after["min"] < 0.3 * before["max"] / before["min"]


@pytest.mark.parametrize(
    ("pegs", "name", "words"),
    [
        ({"h2": [55, 65]}, "h2", "Layer 2: its thickness (55 to 65 m) is held by its peg."),
        (
            {"conductance2": 30},
            "conductance2",
            "Layer 2: its conductance (30 S) is held by its peg.",
        ),
    ],
)
def test_a_range_that_was_pegged_is_not_credited_to_the_data(pegs, name, words):
    result = analyse(DATA, layers=3, pegs=pegs, samples=5)
    assert result.summary["sentences"][1].startswith(words)
    assert "the data fix" not in result.summary["sentence"]
    held = [n for n, e in by_name(result).items() if e["min_pegged"] and e["max_pegged"]]
    assert held == [name]


def test_a_peg_wider_than_the_data_allow_holds_nothing(thin):
    entry = by_name(analyse(DATA, layers=3, pegs={"rho1": [1, 5000]}, samples=5))["rho1"]
    assert not entry["min_pegged"]
    assert not entry["max_pegged"]


def test_the_table_of_sensitivity_says_that_the_others_are_fixed(thin):
    table = layer_tables(thin.model, thin.summary)["sensitivity.csv"]
    row = dict(zip(table.heads, table.rows[1], strict=True))
    assert not {"min", "max"} & row.keys()
    assert row["max_others_fixed"] == by_name(thin)["rho2"]["alone"]["max"]


def test_a_peg_that_the_data_refuse_is_said_to_be_so():
    assert "data are wrong" in " ".join(analyse(DATA, layers=3, pegs={"rho1": 20}).notes)


def test_a_peg_that_still_fits_within_the_errors_is_not_called_wrong():
    vague = replace(DATA, error=50 * DATA.error)
    said = " ".join(analyse(vague, layers=3, pegs={"rho1": 20}).notes)
    assert "still within the errors" in said
    assert "wrong" not in said


@pytest.fixture(scope="module")
def path(outside):
    return outside / "data" / "soundings" / "coprod_new.csv"


@pytest.fixture(scope="module")
def result(path):
    return analyse(path)


@pytest.fixture(scope="module")
def paper(outside):
    """Station NEW's Tables 5 and 6 from the paper's own text, as ρ₁ to ρ₄ and h₁ to h₃."""
    text = (outside / "papers" / "fischer_le_quang_1982.md").read_text(encoding="utf-8")

    def rows(table):
        body = (
            text[text.index(f"**Table {table}.**") :]
            .replace("$10^4$", "1e4")
            .replace("10^4$", "1e4$")
        )
        cells = [line.split("\t") for line in body.splitlines() if "\t" in line and "= " in line]
        return [[cell.strip("$").split("= ")[-1] for cell in row] for row in cells[:7]]

    order, unit = [0, 2, 4, 6, 1, 3, 5], np.array([1, 1, 1, 1, 1e3, 1e3, 1e3])[:, None]
    five = np.array(rows(5), float)[order] * unit
    six = np.array([[row[7 - k], row[9 + k]] for k, row in enumerate(rows(6))], float)
    return five, six[order] * unit


@pytest.mark.long
def test_the_best_fit_and_the_partial_sensitivity_matrix(result, paper):
    assert result.summary["layers"] == 4
    assert result.summary["epsilon"] <= 0.0545
    found = [
        [e["alone"]["min"], e["best"], e["alone"]["max"]] for e in result.summary["parameters"]
    ]
    gap = np.abs(found / paper[0] - 1)
    # ε is so flat towards low ρ₄ that the paper's 2.53 Ωm is only 0.2% inside our limit.
    assert gap[3, 0] < 0.06
    gap[3, 0] = 0
    assert gap.max() < 0.03


@pytest.mark.long
def test_all_fourteen_extremes_are_reached_or_passed(result, paper):
    least, greatest = np.array([[e["min"], e["max"]] for e in result.summary["parameters"]]).T
    assert np.all(least <= 1.06 * paper[1][:, 0])
    assert np.all(greatest >= paper[1][:, 1] / 1.06)


@pytest.mark.long
def test_each_extreme_is_acceptable(result, path):
    d = np.genfromtxt(path, delimiter=",", names=True)
    columns = [d[name] for name in ("rho_a", "rho_a_err", "phase_deg", "phase_err_deg", "period_s")]
    for entry in by_name(result).values():
        for end in ("min", "max"):
            assert epsilon(*columns, entry[f"{end}_model"]) <= 1.1 * result.summary["epsilon"]


@pytest.mark.long
@pytest.mark.parametrize("method", ["layered", "occam"])
@pytest.mark.parametrize(
    "names",
    [
        ["cull_australia_mt"],
        ["australia_schlumberger"],
        ["cull_australia_mt", "australia_schlumberger"],
    ],
)
def test_the_australian_soundings_fit_apart_and_together(outside, names, method):
    paths = [outside / "data" / "soundings" / f"{name}.csv" for name in names]
    assert tellurix.invert(paths, method, error_floor=0, progress=False).rms <= 1.02
