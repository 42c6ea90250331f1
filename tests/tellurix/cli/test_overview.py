"""The summary from the command line, into a catalogue, and through an archive."""

import json

import numpy as np
import pytest

from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.reports import run_report
from tellurix_engine.earth.model import Model
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.results.read_back import read_folder
from tests.engine.appraisal.methods.test_overview import survey_of


@pytest.mark.long
def test_its_sentences_and_models_come_through_an_archive(tmp_path, sqlite_url, capsys):
    data = survey_of(Model.layered([1000, 500], [100, 2, 100]), [0], np.geomspace(1e-3, 100, 12))
    (table := tmp_path / "site.csv").write_text(write_table(data))
    model, summary, archive = (tmp_path / name for name in ("model", "summary", "line.zip"))
    for words in (
        ["invert", table, "-o", model],
        ["appraise", "overview", table, "--model", model, "-o", summary, "--set", "count=3"],
        ["add", model, summary, "--project", "Line", "--db", sqlite_url],
        ["archive", "export", "Line", "-o", archive, "--db", sqlite_url],
        ["archive", "import", archive, "--name", "Copy", "--db", sqlite_url],
    ):
        assert main([*map(str, words)]) == 0
    made = read_folder(summary)
    said, printed = json.loads((summary / "summary.json").read_text()), capsys.readouterr().out
    assert said["sentence"] in printed
    assert all(part["text"] in " ".join(printed.split()) for part in said["paragraphs"])
    assert {path.name for path in summary.glob("*.png")} == {"model.png", "fit.png", "spread.png"}
    assert {"A_refitted", "A_low", "A_high", "member_01", "member_03"} <= made.models.keys()

    with Catalogue(sqlite_url) as catalogue:
        (copy,) = catalogue.runs.search(project="Copy", method="overview").runs
        kept = catalogue.runs.result(copy.id)
        report = run_report(catalogue, copy.model_run_id).decode()
    assert (kept.summary, list(kept.models)) == (made.summary, list(made.models))
    for name, earth in made.models.items():
        np.testing.assert_array_equal(kept.models[name].resistivity_ohm_m, earth.resistivity_ohm_m)
    np.testing.assert_array_equal(kept.arrays["investigated_m"], made.arrays["investigated_m"])
    assert "The data require it" in report
