"""Pages call settings by their labels, and say where a field is that they lack."""

import ast
import re

import pytest

from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.errors import InputError
from tellurix_engine.prose import KILOMETRES, METRES
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp import wording
from tellurix_webapp.markup import html
from tests.project import ROOT


@pytest.fixture
def on(monkeypatch):
    return lambda page: monkeypatch.setattr(wording, "_present_page", lambda: page)


@pytest.mark.parametrize(
    ("page", "message", "shown"),
    [
        ("invert", "Or raise layer_growth.", "Or raise “Layer growth”."),
        ("data", "Or raise layer_growth.", "Or raise “Layer growth” (on the Invert page)."),
        (
            "invert",
            "Set min_period_s and max_period_s.",
            "Set “Shortest period” (on the Data page) and “Longest period”.",
        ),
        ("invert", "Invert with relief set to follow.", "Invert with “Relief” set to follow."),
        ("invert", "Settings locked and tears clash.", "“Locked regions” and “Tears” clash."),
        ("appraise", "Set doi to false.", "Untick “Depth-of-investigation index”."),
        ("appraise", "Set solver to low_rank.", "Set “Forward solver” to low rank."),
        ("data", "Or leave the site out (exclude_sites).", "Or leave the site out."),
        (
            "data",
            "Setting corridor_width_m cannot be -2500: give a number above 0 and up to 1e8.",
            "“Corridor width” cannot be -2.5: give a number above 0 and up to 100000.",
        ),
    ],
)
def test_a_message_has_the_words_of_its_page(on, page, message, shown):
    on(page)
    assert wording.labelled(message) == shown
    assert wording.labelled(shown) == shown  # A form and its page both pass over it.


def test_a_field_that_this_model_lacks_is_looked_for_elsewhere(on):
    on("appraise")
    said = wording.labelled("Set prepare to none.", lacking=["prepare"])
    assert said == "Set “Preparation” (on the Invert page) to none."


@pytest.mark.parametrize(
    "message",
    [
        "The sites have limits, and the region set to 10 Ωm fits.",
        "error_floor.edi and runs/layer_growth cannot be read.",
        "The account auto was added to “target_rms”.",
        "The periods cannot hold 'layer_growth'.",
    ],
)
def test_plain_words_and_users_text_are_left_alone(message):
    assert wording.labelled(message) == message


@pytest.mark.parametrize("macro", ["notices", "run_notes"])
def test_errors_and_notes_are_labelled_on_their_way_to_a_page(macro):
    assert "Raise “Cells between sites”." in html(macro, ["Raise cells_between_sites."])


def test_no_sentence_of_the_engine_keeps_a_key_on_a_page():
    kinds = [ProfileSettings, *(method.settings for method in METHODS.values())]
    keys = {key for kind in kinds for key in kind.fields() if "_" in key}
    key = re.compile(rf"(?<![\w`\"'.])({'|'.join(keys)})(?![\w`\"'=])")
    sentences = []
    for path in (ROOT / "engine").rglob("*.py"):
        if key.search(source := path.read_text(encoding="utf-8")) and "raise " in source:
            raised = (own for own in ast.walk(ast.parse(source)) if isinstance(own, ast.Raise))
            parts = (part for own in raised for part in ast.walk(own))
            sentences += [p.value for p in parts if isinstance(getattr(p, "value", 0), str)]
    naming = [words for words in sentences if " " in words and key.search(words)]
    assert len(naming) > 30
    assert [words for words in map(wording.labelled, naming) if key.search(words)] == []


@pytest.mark.parametrize(
    ("unit", "message", "shown"),
    [
        (
            KILOMETRES,
            "At y = -400,000 to 500 m, z = 27,000 m.",
            "At y = -400 to 0.5 km, z = 27 km.",
        ),
        (METRES, "At z = 1,200 m.", "At z = 1,200 m."),
        (KILOMETRES, "It spans 9,000 m. Correct candidates_m.", "It spans 9,000 m. Correct"),
    ],
)
def test_a_place_is_given_in_the_unit_of_the_picture(unit, message, shown):
    with pytest.raises(InputError, match=re.escape(shown)), wording.lengths_in(unit):
        raise InputError(message)
