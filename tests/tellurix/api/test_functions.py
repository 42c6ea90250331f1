"""The Python API, as a script uses it."""

import re

import numpy as np
import pytest

import tellurix
from tests.engine.inversion.surveys import BLOCK, block_model, block_survey, on_the_globe
from tests.project import ROOT


@pytest.fixture(scope="module")
def profile():
    return tellurix.profile(on_the_globe(block_survey(), 30), strike_deg=30, max_period_s=20)


@pytest.fixture(scope="module")
def result(profile):
    return tellurix.invert(profile, modes=["TM"], error_floor=0.1, limits=[1, 1e3], progress=False)


@pytest.mark.long
def test_the_story_in_the_docs_runs(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    story = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    assert len([line for line in story.splitlines() if line]) <= 10
    monkeypatch.chdir(tmp_path)
    exec(story, {})
    said = capsys.readouterr().out
    assert "Reached the target" in said
    assert "required The data require" in said
    assert (tmp_path / "feature" / "refitted.json").is_file()


def test_every_public_name_is_there():
    assert all(getattr(tellurix, name) for name in dir(tellurix))
    assert not hasattr(tellurix, "nothing")
    assert {"occam", "feature"} <= set(tellurix.methods())


def test_a_profile_keeps_its_choices_when_inverted(result):
    assert result.model.frame.strike_deg == 30
    assert result.observed.period_s.max() < 20


def test_an_appraisal_inherits_from_the_inversion(result, capsys):
    test = tellurix.appraise("feature", result, region=np.array(BLOCK), progress=False)
    assert test.rms == pytest.approx(result.rms)
    for name in ("modes", "error_floor", "limits"):
        assert test.settings[name] == result.settings[name]
    assert capsys.readouterr() == ("", "")


def test_forward_of_a_result_is_its_prediction(result):
    response = tellurix.forward(result, like=result)
    np.testing.assert_allclose(response.value, result.predicted().value, rtol=1e-9)


def test_a_model_with_no_place_takes_that_of_the_profile(profile):
    exact = tellurix.forward(block_model(), like=profile)
    residuals = (exact.value - profile.data.value) / profile.data.error
    assert np.mean(np.abs(residuals) ** 2) / 2 == pytest.approx(1, abs=0.2)  # 588 noisy numbers.


def test_what_is_saved_reads_back(result, tmp_path):
    model = tellurix.read_model(tellurix.save(result.model, tmp_path / "new" / "model.json"))
    data = tellurix.read(tellurix.save(result.observed, str(tmp_path / "data.csv")))
    assert model.frame == result.model.frame
    np.testing.assert_array_equal(model.resistivity_ohm_m, result.model.resistivity_ohm_m)
    np.testing.assert_array_equal(data.value, result.observed.value)


def test_a_quarter_turn_swaps_the_modes():
    data = block_survey()
    turned = tellurix.rotate(data, 90)
    np.testing.assert_array_equal(turned.value[turned.has("Zxy")], -data.value[data.has("Zyx")])


def test_a_bad_file_is_a_warning_unless_it_is_the_only_one(tmp_path, caplog):
    (tmp_path / "bad.edi").write_text("")
    with pytest.raises(tellurix.InputError, match=r"bad\.edi"):
        tellurix.read(tmp_path)
    tellurix.save(block_survey(), tmp_path / "good.csv")
    assert len(tellurix.read(tmp_path).sites) == 7
    assert "bad.edi" in caplog.text


def test_mistakes_raise_input_errors(profile, result):
    with pytest.raises(tellurix.InputError, match="Give the model"):
        tellurix.appraise("feature", profile, region=BLOCK)
    with pytest.raises(tellurix.InputError, match="Did you mean error_floor"):
        tellurix.invert(profile, errorfloor=0.1)
    with pytest.raises(tellurix.InputError, match="the model has a strike of 30"):
        tellurix.invert(profile, start=result, strike_deg=50)
