"""Ctrl-C keeps an appraisal's answers so far, and a long run first says what it will cost."""

import json
import signal
from dataclasses import replace

import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_engine.appraisal.methods.design import method as design
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.job import Job
from tests.engine.appraisal.methods.test_design import BODY, MODEL, PERIODS, SITES
from tests.engine.inversion.surveys import rows


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.fixture(scope="module")
def data():
    return forward(MODEL, rows(SITES, PERIODS))


def test_python_returns_the_answers_so_far_and_raises_if_there_are_none(data, monkeypatch):
    monkeypatch.setattr(design, "greedy", interrupt)
    result = tellurix.appraise("design", data, MODEL, region=BODY, progress=False)
    assert (result.summary["interim"], result.summary["interrupted"]) == (True, True)
    assert result.sentence.startswith("Interrupted, so this is not final. The survey removes")
    monkeypatch.setattr(design, "subsets", interrupt)
    with pytest.raises(KeyboardInterrupt):
        tellurix.appraise("design", data, MODEL, region=BODY, progress=False)


@pytest.mark.parametrize("stop", [interrupt, lambda *_: signal.raise_signal(signal.SIGTERM)])
def test_the_command_says_the_cost_and_writes_what_it_has(
    data, stop, monkeypatch, tmp_path, capsys
):
    cost = Job.cost
    monkeypatch.setattr(Job, "cost", lambda *a: replace(cost(*a), seconds=600, once_seconds=420))
    monkeypatch.setattr(design, "greedy", stop)
    monkeypatch.chdir(tmp_path)
    tellurix.save(data, "data.csv"), tellurix.save(MODEL, "model.json")
    words = ["appraise", "design", "data.csv", "--model", "model.json", "-o", "out"]
    assert main([*words, "--set", f"region={BODY}"]) == 130
    out, err = capsys.readouterr()
    assert "Estimated cost: about 10 minutes on one core" in err
    assert "about 7 minutes is spent only once for this model" in err
    assert "So far: The survey removes" in err
    assert "To run it to its end: tellurix appraise design --settings out" in out
    assert json.loads((tmp_path / "out/summary.json").read_text())["interim"] is True
