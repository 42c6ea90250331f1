"""Settings classes, and the reference page that is made from them."""

import json

import numpy as np
import pytest

from tellurix import reference
from tellurix_engine.appraisal.methods.feature.method import FeatureSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods.occam import OccamSettings
from tellurix_engine.runs.registry import METHODS
from tests.project import ROOT


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"target_rsm": 1}, "Did you mean target_rms?"),
        ({"colour": 1}, "Choose from: .*cells_between_sites"),
        ({"error_floor": 5}, "error_floor cannot be 5: input should be less than or equal to 1"),
        ({"target_rms": float("nan")}, "target_rms cannot be nan"),
        ({"modes": []}, "modes cannot be"),
        ({"modes": "TX"}, "'TE', 'TM', 'det', 'tipper' or 'full'"),
        ({"max_iterations": 1.5, "limits": [2, 1]}, "limits cannot be .*max_iterations cannot be"),
    ],
)
def test_a_bad_value_is_named_with_its_remedy(values, words):
    with pytest.raises(InputError, match=words):
        OccamSettings.parse(values)


def test_a_missing_value_is_described():
    with pytest.raises(InputError, match=r"region is needed\. .* A region is a box"):
        FeatureSettings.parse({})


@pytest.mark.parametrize("text", ["TE,det", "[TE, det]"])
def test_names_need_no_quotes(text):
    assert OccamSettings.parse({"modes": text}).data.modes == ["TE", "det"]
    assert ProfileSettings.parse({"exclude_sites": text}).exclude_sites == ["TE", "det"]


def test_arrays_survive_the_trip_through_json():
    given = {"region": np.array([[0, 0], [1, 0], [0, 1]]), "max_iterations": np.int64(3)}
    settings = FeatureSettings.parse(given)
    assert FeatureSettings.parse(json.loads(json.dumps(settings.to_json()))) == settings


@pytest.mark.parametrize("name", METHODS)
def test_every_setting_is_described_with_the_basic_ones_first(name):
    infos = METHODS[name].settings.describe()
    assert {info.name for info in infos} == set(METHODS[name].settings.fields())
    assert all(info.title and info.help.endswith(".") for info in infos)
    assert [info.advanced for info in infos] == sorted(info.advanced for info in infos)


def test_the_reference_page_is_current():
    page = ROOT / "docs/reference/settings.md"
    remedy = "run: python -m tellurix.reference > docs/reference/settings.md"
    assert page.read_text(encoding="utf-8") == reference.markdown() + "\n", remedy


@pytest.mark.parametrize("name", ["occam", "feature", "resolution"])
def test_the_schema_has_the_keys_that_users_give(name):
    settings = METHODS[name].settings
    schema = settings.json_schema()
    assert {"modes", "error_floor"} <= schema["properties"].keys() == settings.fields().keys()
    assert schema["required"] == (["region"] if name == "feature" else [])
