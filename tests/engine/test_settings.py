"""Settings classes, and the reference page that is made from them."""

import json
import re

import numpy as np
import pytest

from tellurix import reference
from tellurix_engine.appraisal.methods.feature.method import FeatureSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods.occam import OccamSettings
from tellurix_engine.io.models.export_settings import ExportSettings
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.runs.registry import METHODS
from tests.project import ROOT


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"target_rsm": 1}, "Did you mean target_rms?"),
        ({"colour": 1}, "Choose from: .*cells_between_sites"),
        ({"error_floor": 5}, "error_floor cannot be 5: give a number from 0 to 1, or a percentage"),
        ({"error_floor": "500%"}, "error_floor cannot be '500%'"),
        ({"target_rms": "5%"}, "target_rms cannot be '5%': give a number from 0.01 to 1000."),
        ({"component_floors": {"phase_xy": "5%"}}, "'5%' is not a number of 0 or more"),
        ({"start_angles_deg": [1, 2, 3, 4]}, "give a list of 3 numbers from -360 to 360"),
        ({"target_rms": float("nan")}, "target_rms cannot be NaN"),
        ({"modes": []}, "modes cannot be"),
        ({"modes": "TX"}, "'TX' is not TE, TM, det, tipper or full"),
        ({"max_iterations": 1.5, "limits": [2, 1]}, "limits cannot be .*max_iterations cannot be"),
    ],
)
def test_a_bad_value_is_named_with_its_remedy(values, words):
    with pytest.raises(InputError, match=words):
        OccamSettings.parse(values)


WRONG = (
    *("much", "", -1e300, 1.5, float("inf"), True, None, object(), b"\xff", {1: 2}, {"a": "b"}),
    *([], [None], ["x"], [-1e300], [1] * 7, [[1]], [[1] * 7], [["x", "y"]], [[[0, 1, 0, 1], "x"]]),
    *([{}], [{"op": "melt"}], [{"op": "move", "region": [0, 1]}], [{"op": "cut", "colour": 1}]),
    *({"a": [1] * 3}, {"latitude": 100}, np.ones((2, 2, 2))),
)
OF_A_LIBRARY = re.compile(
    r"should|input\b|valid\b|tuple|\bdict|instance|discriminator|\btag\b|pars(e|ing)|field required"
    r"|\bitems?\b|\b(None|True|False|str|float|int|bool)\b|array\(|object at|function-|error,"
)


def test_every_setting_refuses_wrong_values_in_plain_words():
    kinds = [
        *(m.settings for m in METHODS.values()),
        ProfileSettings,
        FigureSettings,
        ExportSettings,
    ]
    every = {id(field): (kind, key) for kind in kinds for key, field in kind.fields().items()}
    for kind, key in every.values():
        needed = kind.own({"region": [0, 1, 0, 1], "edits": [{"op": "paint", "region": [0, 1]}]})
        refusals = []
        for value in WRONG:
            try:
                kind.parse(needed | {key: value})
            except InputError as error:
                refusals.append(str(error))
        assert any(key in refusal for refusal in refusals), key
        assert not [refusal for refusal in refusals if OF_A_LIBRARY.search(refusal)]


@pytest.mark.parametrize(
    ("method", "key"),
    [
        *(("occam", key) for key in ("error_floor", "tipper_floor", "rho_floor")),
        ("resolution", "relative_noise"),
        ("spectrum", "epsilon"),
        ("subspace", "target_fall"),
    ],
)
def test_a_share_may_be_a_percentage(method, key):
    settings = METHODS[method].settings
    assert settings.parse({key: " 7 %"}) == settings.parse({key: 0.07}) == settings(**{key: "7%"})


def test_a_component_s_floor_may_be_a_percentage():
    floors = OccamSettings.parse({"component_floors": {"Zxy": "2.5%"}}).data.component_floors
    assert floors == {"Zxy": 0.025}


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
