"""`tellurix compare`, on result folders and on a bare model."""

import json

import numpy as np
import pytest

from tellurix.cli.main import main
from tellurix_engine.earth.model import Model
from tellurix_engine.io.models.model_file import model_to_json
from tellurix_engine.results.folder import write_result
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import block_survey


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two half-spaces, a decade apart: one as a result, and one as a model file."""
    folder = tmp_path_factory.mktemp("compare")
    result = execute("occam", block_survey(), {"max_iterations": 0})
    write_result(result, folder / "start")
    tenfold = Model(result.model.mesh, 10 * result.model.resistivity_ohm_m)
    (folder / "tenfold.json").write_text(model_to_json(tenfold))
    return folder


def test_a_bare_model_is_judged_on_the_data_of_a_result(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    assert main(["compare", "start", "tenfold.json", "-o", "out"]) == 0
    summary = json.loads((folder / "out" / "summary.json").read_text())
    second = summary["results"][1]
    assert (summary["comparable"], summary["agreement"]) == (True, 0)
    assert second["rms_difference_decades"] == pytest.approx(1, abs=1e-5)  # Files round.
    assert second["rms"] > 0.4 * np.log(10) / 0.05 / np.sqrt(2)  # ln |Z| is off by ½ ln 10.
    assert "in 0% of the section" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("start -o bad", "Choose 2 to 6"),
        ("start missing -o bad", "missing"),
        ("tenfold.json tenfold.json -o bad", "tellurix import"),
        ("start tenfold.json -o start", "Name another folder"),
    ],
)
def test_bad_input_writes_nothing(folder, monkeypatch, capsys, arguments, remedy):
    monkeypatch.chdir(folder)
    assert main(["compare", *arguments.split()]) == 2
    assert remedy in capsys.readouterr().err
    assert not (folder / "bad").exists()
