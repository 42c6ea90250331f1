"""Sweeps from the command line and from Python, and the residuals that their runs show."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix.cli import main as cli
from tellurix_engine.data.diagnostics.residuals import residuals_by_part
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.sweeps import family, over, values_in
from tests.engine.anisotropic import HOST, measured
from tests.engine.inversion.surveys import block_survey, rows

COARSE = {"cells_between_sites": 2, "layer_growth": 1.4, "check_mesh": False}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 3,10", [1, 3, 10]),
        ("0,1,100,0.05", [0, 1, 100, 0.05]),
        ("0.1 to 10 in 3", [0.1, 1, 10]),
        ("1 to 100 in 3 by 0, 1", [[1, 10, 100], [0, 1]]),
        ("norm, curvature", ["norm", "curvature"]),
        ('[["TE"], ["TM"]]', [["TE"], ["TM"]]),
    ],
)
def test_values_are_read_as_people_type_them(text, values):
    assert values_in(text) == values


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: values_in("0 to 10 in 3"), "above zero"),
        (lambda: values_in("10,100,1,000"), "comma makes 1,000 ambiguous"),
        (lambda: over("occam", {}, "alpah", [1, 2]), "Did you mean alpha"),
        (lambda: over("occam", {}, "alpha", [1]), "2 to 50 values"),
        (lambda: over("occam", {}, "alpha", [1, -1]), "alpha cannot be -1"),
        (lambda: over("occam", {}, "l_surface", [1, 2]), "two or more λs"),
        (lambda: over("occam", {}, "l_surface", [[0, 1], [0, 1]]), "λs above zero"),
        (lambda: over("aim", {}, "l_surface", [[1, 2], [0, 1]]), "needs occam or nlcg"),
        (lambda: family({"sharpness": 2}), "no setting called"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(work, message):
    with pytest.raises(tellurix.InputError, match=message):
        work()


def test_each_of_the_family_takes_the_choice_of_weight_if_it_can():
    weights = [variant.settings.get("weight") for variant in family({"weight": "gcv"})]
    assert weights == ["gcv", None, "gcv", "gcv", None]


@pytest.mark.long
def test_runs_in_parallel_equal_runs_in_turn(tmp_path):
    data = tmp_path / "block.csv"
    data.write_text(write_table(block_survey()))
    sets = [
        word for key, value in COARSE.items() for word in ("--set", f"{key}={json.dumps(value)}")
    ]
    words = ["sweep", str(data), "--over", "alpha=1,30", "--jobs", "2", "-o", str(tmp_path / "out")]
    assert cli.main([*words, *sets]) == 0
    runs = json.loads((tmp_path / "out" / "sweep.json").read_text())["runs"]
    in_turn = tellurix.sweep(data, "alpha", [1, 30], **COARSE)
    # The threads differ, and with them the rounding of single-precision products.
    assert [run["rms"] for run in runs] == pytest.approx(
        [r.rms for r in in_turn.values()], rel=1e-3
    )
    assert runs[0]["variation"] > runs[1]["variation"]
    assert (tmp_path / "out" / runs[1]["folder"] / "model.json").exists()
    assert (tmp_path / "out" / "agreement.png").exists()


def test_a_residual_in_phase_is_none_in_amplitude():
    blank = rows([0.0], np.array([1.0, 2.0]))
    model = replace(blank, value=np.array([1 + 1j, -2 - 2j] * 2), error=np.full(4, 0.1))
    data = replace(model, value=model.value * np.where(model.has("Zxy"), 1 + 0.1j, 1.1))
    found = {key: one.by_period()[1] for key, one in residuals_by_part(data, model).items()}
    expected = {
        ("TE", "amplitude"): 0,
        ("TE", "phase"): 2**0.5,
        ("TM", "amplitude"): 8**0.5,
        ("TM", "phase"): 0,
    }
    for key, value in expected.items():
        np.testing.assert_allclose(found[key], value, atol=1e-12)


@pytest.mark.long
def test_the_l_surface_trades_each_penalty_against_the_fit(tmp_path):
    data, start, out = tmp_path / "box.csv", tmp_path / "start.json", tmp_path / "out"
    tellurix.save(measured(), data)
    tellurix.save(HOST, start)
    shared = ["--set", "error_floor=0", "--set", "check_mesh=false", "--start", str(start)]
    over = ["--over", "l_surface=3 to 30 in 2 by 3, 0.3", "--jobs", "1", "-o", str(out)]
    assert cli.main(["sweep", str(data), *shared, *over]) == 0
    runs = json.loads((out / "sweep.json").read_text())["runs"]
    assert [run["value"] for run in runs] == [[3, 0.3], [3, 3], [30, 0.3], [30, 3]]
    rms, structure, anisotropy = (
        np.reshape([run[key] for run in runs], (2, 2))
        for key in ("rms", "structure_penalty", "anisotropy_penalty")
    )
    # At a minimum, a larger weight lowers its own penalty.
    assert (structure[1] < structure[0]).all()
    assert (anisotropy[:, 1] < anisotropy[:, 0]).all()
    assert rms[0, 0] < rms[1, 1]
    for name in ("l_surface.png", "models_ratio.png"):
        assert (out / name).read_bytes().startswith(b"\x89PNG")
