"""Ensembles from Python and the command line: the folder, extending, and Ctrl-C."""

import json
import shutil
from pathlib import Path

import pytest

import tellurix
from tellurix.cli.main import main
from tellurix_engine.appraisal.methods.ensemble import method as ensemble
from tellurix_engine.results.read_back import read_ensemble
from tests.engine.appraisal.ensembles import BODY, SETTINGS, assert_same_members, conductor
from tests.engine.inversion.surveys import fresh_rms, painted, with_errors

THROUGH_FILES = 1e-5
"""A model read back may differ in its last bit, and the decomposition is in single precision."""


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr("tellurix_engine.plotting.figures.figures", lambda result: ())


@pytest.fixture
def made(monkeypatch):
    """The indices of the members that are made. Member 6 is ended by Ctrl-C."""
    indices, make = [], ensemble.make_member

    def watched(*arguments):
        indices.append(arguments[-1])
        if indices == list(range(6)):
            raise KeyboardInterrupt
        return make(*arguments)

    monkeypatch.setattr(ensemble, "make_member", watched)
    return indices


@pytest.fixture(scope="module")
def seven():
    return appraise(count=7)


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for thing, name in zip(conductor(), ("data.csv", "model.json"), strict=True):
        tellurix.save(thing, name)
    settings = [f"--set={name}={json.dumps(value)}" for name, value in SETTINGS.items()]
    return ["appraise", "ensemble", "data.csv", "--model", "model.json", "-o", "out", *settings]


def appraise(**settings):
    return tellurix.appraise("ensemble", *conductor(), progress=False, **SETTINGS | settings)


def test_the_folder_holds_models_with_the_misfits_of_its_summary(command, tmp_path):
    assert main(command) == 0
    folder = tmp_path / "out"
    summary = json.loads((folder / "summary.json").read_text())
    observed = tellurix.read(folder / "observed.csv")
    assert len(summary["members"]) == 4
    for entry in summary["members"]:
        model, trial = (tellurix.read_model(folder / entry[key]) for key in ("file", "trial_file"))
        assert fresh_rms(model, observed) == pytest.approx(entry["rms"])
        assert fresh_rms(trial, observed) == pytest.approx(entry["stages"]["trial"])
        assert entry["accepted"] == (entry["rms"] <= summary["rms_limit"])
    assert main([*command, "--set", "count=1"]) == 0
    assert len(list((folder / "members").iterdir())) == 2


def test_ctrl_c_writes_the_finished_members_and_extend_goes_on(seven, made, command, capsys):
    assert main([*command, "--set", "count=7"]) == 130
    said = capsys.readouterr().out
    assert "Interrupted after 5 members of 7" in said
    assert main(said.partition("To go on: tellurix ")[2].split()) == 0
    assert made == [0, 1, 2, 3, 4, 5, 5, 6]
    whole = read_ensemble(Path("out"))
    assert_same_members(whole.members, seven.members, THROUGH_FILES)
    assert (whole.summary["interrupted"], whole.source["data"]) == (False, ["data.csv"])


def test_python_extends_a_result_or_its_folder(seven, made, tmp_path):
    first = appraise(count=2)
    for earlier in (first, tellurix.save(first, tmp_path)):
        more = tellurix.appraise("ensemble", first, extend=earlier, count=3, progress=False)
        assert_same_members(more.members, seven.members[:3], THROUGH_FILES)
    assert made == [0, 1, 2, 2]


def test_only_the_same_ensemble_can_be_extended(seven):
    data, model = conductor()
    for arguments, settings, message in [
        (("ensemble", data), {"seed": 1}, "differ in seed"),
        (("ensemble", data), {"count": 3}, "already has 7 members"),
        (("ensemble", data, painted(model, BODY, 11)), {}, "another model"),
        (("ensemble", with_errors(data, data.error, seed=5)), {}, "other data"),
        (("feature", data), {}, "Only an ensemble"),
    ]:
        with pytest.raises(tellurix.InputError, match=message):
            tellurix.appraise(*arguments, extend=seven, **settings)


def test_a_damaged_folder_is_refused(seven, tmp_path, capsys):
    folder = tellurix.save(seven, tmp_path / "first")
    for damage, message in [
        (lambda: shutil.rmtree(folder / "members"), "0001.json"),
        (lambda: (folder / "summary.json").write_text('{"members": [1]}'), "not as Tellurix wrote"),
        (lambda: shutil.rmtree(folder), "has no summary.json"),
    ]:
        damage()
        assert main(["appraise", "ensemble", "--extend", str(folder), "-o", str(folder)]) == 2
        assert message in capsys.readouterr().err
