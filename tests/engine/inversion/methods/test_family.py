"""The four other inversions on synthetic sections, the paper's among them."""

import json
from functools import cache

import numpy as np
import pytest

import tellurix
from examples.prisms import CONDUCTOR, RESISTOR, START, lateral_share, prism_data
from tellurix.cli import main as cli
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.physics.section.problem import SectionJacobian
from tests.engine.inversion.surveys import BLOCK, block_survey, fresh_rms, in_box


def invert(data, method, **settings):
    return tellurix.invert(
        data, method, progress=False, error_floor=0, check_mesh=False, **settings
    )


@cache
def on_block(method, **settings):
    return invert(block_survey(), method, **settings)


def mean_in(model, box):
    return np.exp(np.log(model.resistivity_ohm_m[in_box(model, box)]).mean())


def block_error(result):
    """Return the rms distance from the truth in ln ρ, over the block and as much again round it."""
    model = result.model
    gap = np.log(model.resistivity_ohm_m / np.where(in_box(model, BLOCK), 5, 100))
    return np.sqrt(np.mean(gap[in_box(model, [2000, 10_000, 0, 6000])] ** 2))


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("nlcg", {}),
        ("nlcg", {"penalty": "curvature"}),
        ("nlcg", {"penalty": "norm"}),
        ("nlcg", {"preconditioner": "smoothing"}),
        ("subspace", {}),
        ("subspace", {"lateral_reference": True}),
        ("aim", {}),
        ("focusing", {}),
        ("focusing", {"stabilizer": "gradient_support"}),
        ("focusing", {"stabilizer": "total_variation"}),
    ],
    ids=str,
)
def test_each_fits_the_block_and_finds_it(method, settings):
    result = on_block(method, **settings)
    assert result.summary["stop_reason"] == "target_reached"
    assert result.summary.get("chi1", result.rms) <= 1
    assert result.rms == pytest.approx(fresh_rms(result.model, result.observed))
    # Within a factor of two, but for the least norm, which shrinks every anomaly.
    assert 2.5 < mean_in(result.model, BLOCK) < (30 if "norm" in settings.values() else 10)


@pytest.mark.long
@pytest.mark.parametrize("stabilizer", ["support", "gradient_support", "total_variation"])
def test_focusing_recovers_the_block_better_than_occam(stabilizer):
    sharp = on_block("focusing", **({} if stabilizer == "support" else {"stabilizer": stabilizer}))
    smooth = on_block("occam")
    assert abs(np.log(mean_in(sharp.model, BLOCK) / 5)) < abs(
        np.log(mean_in(smooth.model, BLOCK) / 5)
    )
    assert block_error(sharp) < block_error(smooth)


def test_nlcg_never_asks_for_the_jacobian_and_its_preconditioner_helps(monkeypatch):
    monkeypatch.delattr(SectionJacobian, "dense")
    plain, jacobi = (
        invert(
            block_survey(), "nlcg", weight="fixed", alpha=3, max_iterations=12, preconditioner=name
        )
        for name in ("none", "jacobi")
    )
    assert (
        224 * jacobi.rms**2 + 3 * jacobi.summary["roughness"]
        < 224 * plain.rms**2 + 3 * plain.summary["roughness"]
    )


@pytest.mark.long
def test_the_commands_write_chi1_and_continue_with_a_rectangle(tmp_path):
    data = tmp_path / "block.csv"
    data.write_text(write_table(block_survey()))

    def run(name, *words):
        assert cli.main(["invert", str(data), "-o", str(tmp_path / name), "--quiet", *words]) == 0
        return json.loads((tmp_path / name / "summary.json").read_text())

    blocky = run("aim", "--method", "aim", "--set", "mu=[0.1,0.3]", "--set", "max_iterations=3")
    assert [step.get("mu") for step in blocky["history"]] == pytest.approx([None, 0.1, 0.3, 0.3])
    observed, predicted = (
        tellurix.read(tmp_path / "aim" / f"{n}.csv") for n in ("observed", "predicted")
    )
    gaps = np.log(observed.value / predicted.value) * np.abs(observed.value)
    gaps = np.where(observed.has("Ty"), observed.value - predicted.value, gaps) / observed.error
    r = np.array([gaps.real, gaps.imag])
    assert blocky["chi1"] == pytest.approx(np.sqrt(np.pi / 2) * np.abs(r).mean())

    few = ["--method", "subspace", "--set", "group=0", "--set", "max_iterations=2"]
    first = run("first", *few)
    more = run("more", *few, "--start", str(tmp_path / "first"), "--set", f"rectangles=[{BLOCK}]")
    assert more["history"][0]["rms"] == pytest.approx(first["rms"])
    assert more["search_vectors"] > first["search_vectors"]
    assert more["rms"] < first["rms"]


@cache
def blocky_prisms(*curves, **settings):
    modes = ["det"] if curves == ("det",) else ["TE", "TM"]
    return invert(prism_data(*curves), "aim", start=START, modes=modes, **settings)


@pytest.mark.long
@pytest.mark.parametrize(("curves", "kind"), [(("det",), "fields_1d"), (("xy", "yx"), "fields_2d")])
def test_aim_fits_the_paper_s_case_with_one_solve_an_iteration(curves, kind):
    result = blocky_prisms(*curves, sensitivities=kind)
    summary = result.summary
    # The true model's own χ¹ scatters by 0.025 about 1, and 1-D kernels fit split modes less well.
    assert summary["chi1"] <= (1.025 if curves == ("det",) else 1.1)
    assert summary["forward_solves"] == summary["iterations"] + 1 <= 30
    # MT senses a resistor weakly: twice the host's value shows that it is found.
    assert mean_in(result.model, CONDUCTOR) < 30 < 200 < mean_in(result.model, RESISTOR)


@pytest.mark.long
def test_beta_against_gamma_trades_lateral_change_for_vertical():
    def share(**weights):
        result = blocky_prisms("det", sensitivities="fields_1d", **weights)
        assert result.summary["chi1"] <= 1.06
        return lateral_share(result.model)

    assert share(beta=10) < share() < share(gamma=10)


@pytest.mark.long
@pytest.mark.parametrize(
    ("curves", "modes", "settings", "most"),
    [
        (("det",), ["det"], {}, 1.1),
        (("xy", "yx"), ["TE", "TM"], {"sensitivities": "fields_2d"}, 1.4),
    ],
    ids=["determinant", "joint"],
)
def test_subspace_fits_the_paper_s_case_in_twenty_iterations(curves, modes, settings, most):
    result = invert(
        prism_data(*curves), "subspace", start=START, modes=modes, max_iterations=20, **settings
    )
    assert result.rms**2 <= most
    # MT senses a resistor weakly: twice the host's value shows that it is found.
    assert mean_in(result.model, CONDUCTOR) < 30 < 200 < mean_in(result.model, RESISTOR)
