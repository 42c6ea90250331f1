"""Other choices, on a block that is real and on one that was painted in."""

import json

import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_engine.appraisal.methods.robustness import table
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.runs.request import prepare
from tests.engine.appraisal.blocks import FIT, smooth
from tests.engine.inversion.surveys import block_survey, painted


@pytest.mark.long
def test_the_block_survives_every_choice_that_its_data_allow(tmp_path):
    tellurix.save(smooth(), tmp_path / "base")
    words = [
        "appraise",
        "robustness",
        f"{tmp_path}/base/observed.csv",
        "--model",
        f"{tmp_path}/base",
    ]
    assert main([*words, "-o", f"{tmp_path}/out", "--quiet"]) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    rows = {row["name"]: row for row in summary["choices"]}
    assert list(rows) == ["tm", "te_tm", "tipper", "determinant", "start", "blocky"]
    for name, row in rows.items():
        (body,) = row["bodies"]
        assert (body["present"], body["verdict"]) == (True, "required"), name
        assert body["resistivity"] < body["host"] / 2
        assert (
            tellurix.read_model(tmp_path / f"out/{name}.json").mesh.shape
            == smooth().model.mesh.shape
        )
    assert summary["sentence"] == "Conductor A appears in all 6 other models, and is required in 6."
    assert [row[0] for row in table(summary)[1]][:2] == ["This model", "TM alone"]
    assert (tmp_path / "out/choices.png").exists()


def test_a_conductor_that_was_painted_in_is_in_no_other_model():
    box = [9500, 12_000, 3000, 6000]
    planted = painted(smooth().model, box, 20)
    own = FIT | {"region": box, "verdicts": False}
    summary = prepare("robustness", block_survey(), own, planted).run().summary
    assert summary["bodies"][0]["present"]
    assert sum(body["present"] for row in summary["choices"] for body in row["bodies"]) == 0


def test_a_model_with_no_body_is_refused():
    with pytest.raises(InputError, match="No body stands out"):
        prepare("robustness", block_survey(), FIT, Model.uniform(smooth().model.mesh, 100))
