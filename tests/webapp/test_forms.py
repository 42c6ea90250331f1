"""Forms come from the settings classes, and give back what those classes accept."""

import pytest

from tellurix_engine.errors import InputError
from tellurix_engine.inversion.methods.occam import OccamSettings
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.forms.settings_form import GROUPS, SettingsForm, choice, is_same


def form(values):
    return SettingsForm(OccamSettings, values, lambda: None)


def test_an_untouched_form_gives_the_defaults():
    assert set(form({}).fields) == set(OccamSettings.fields())
    assert OccamSettings.parse(form({}).values()) == OccamSettings(modes=["TE", "TM"])


def test_stored_settings_come_back_unchanged():
    stored = OccamSettings(
        modes=["det", "tipper"],
        limits=(0.5, 2e4),
        locked=[(0, 1e3, 0, 50.5), [(0, 0), (5, 5), (0, 5)]],
        reference_weight=1e-5,
        max_iterations=0,
        held_parameters=[((0, 1e3, 0, 50), ["dip", "slant"]), ((0, 9, 0, 9), [])],
        free_parameters=["rho1", "strike"],
        paint=[((0, 1e3, 0, 50), (10, 100, 10, 30, 0, 0))],
        start_angles_deg=(30, 0, 0),
    )
    assert OccamSettings.parse(form(stored.to_json()).values()) == stored


@pytest.mark.parametrize(
    ("typed", "limits"), [("1, 1e4", (1, 1e4)), ("[1,10]", (1, 10)), ("", None)]
)
def test_lists_may_be_typed_with_or_without_brackets(typed, limits):
    filled = form({})
    filled.fields["limits"].value = typed
    assert OccamSettings.parse(filled.values()).constraints.limits == limits


@pytest.mark.parametrize("typed", ["5", "0,05", "500%", "NaN"])
def test_a_bad_value_is_refused_and_never_clamped(typed):
    filled = form({})
    filled.fields["error_floor"].value = typed
    with pytest.raises(InputError, match="error_floor"):
        OccamSettings.parse(filled.values())


@pytest.mark.parametrize(
    ("name", "typed"), [("y_lines_m", "500, 1,500"), ("topography", "0\t900\n1,000\t1,200")]
)
def test_a_comma_that_may_mark_thousands_is_neither_a_decimal_mark_nor_a_divider(name, typed):
    filled = form({})
    filled.fields[name].value = typed
    with pytest.raises(InputError, match=name):
        OccamSettings.parse(filled.values())


def test_a_percentage_may_be_typed():
    filled = form({})
    filled.fields["error_floor"].value = "2.5%"
    assert OccamSettings.parse(filled.values()).data.error_floor == 0.025


@pytest.mark.parametrize("method", ["feature", "bounds", "ensemble"])
def test_a_list_leaves_open_what_is_automatic_by_default(method):
    untouched = SettingsForm(METHODS[method].settings, {}, lambda: None)
    untouched.advanced()
    assert not untouched.values().keys() & {"kind", "generator"}


def test_choices_with_one_name_stay_apart():
    assert choice("Dataset", {1: "Line", 2: "Line"}, 2).options == {"Line": 1, "Line (#2)": 2}


@pytest.mark.parametrize(
    ("name", "words", "unfolded"),
    [
        ("error_floor", "^“Error floor” cannot be 'max_iterations'", False),
        ("limits", "^“Resistivity limits” cannot be 'max_iterations'", True),
    ],
)
def test_a_refusal_names_the_field_and_brings_it_into_view(name, words, unfolded):
    filled = form({name: "max_iterations"})
    with pytest.raises(InputError, match=words), filled.explaining():
        OccamSettings.parse(filled.values())
    assert (filled.fields["limits"] in filled.advanced().select()) == unfolded


def test_a_refusal_unfolds_only_the_group_of_its_field():
    filled = form({"layer_growth": 0})
    folded = filled.advanced()
    with pytest.raises(InputError), filled.explaining():
        OccamSettings.parse(filled.values())
    shown = {name for name, field in filled.fields.items() if field in folded.select()}
    assert {"layer_growth", "relief"} <= shown
    assert not shown & {"limits", "tipper_floor", "max_iterations"}


def test_folded_settings_are_named_once_they_leave_their_defaults():
    filled = form({"error_floor": 0.1})
    note = filled.advanced()[-1]
    assert note.object == ""
    filled.fields["robust"].value = True
    assert "Robust misfit" in note.object
    assert "Error floor" not in note.object


def test_the_groups_list_only_real_settings_and_each_once():
    listed = [name for names in GROUPS.values() for name in names]
    assert len(listed) == len(set(listed))
    assert set(listed) <= {name for m in METHODS.values() for name in m.settings.fields()}


def test_drawing_an_empty_list_is_not_taken_for_a_choice():
    empty, heard = choice("DC sounding", {}, ""), []
    empty.param.watch(heard.append, "value")
    empty.get_root()
    assert heard == []


def test_one_box_is_taken_where_a_list_of_regions_is_asked_for():
    filled = form({})
    filled.fields["locked"].value = "0, 5000, 0, 50.5"
    filled.fields["y_lines_m"].value = "0, 5000"
    settings = OccamSettings.parse(filled.values()).to_json()
    assert (settings["locked"], settings["y_lines_m"]) == ([[0, 5000, 0, 50.5]], [0, 5000])


def test_a_percentage_is_the_same_as_its_share():
    assert is_same("5%", 0.05)
    assert not is_same("6%", 0.05)


def test_a_misfit_that_a_run_found_is_shown_short_and_kept_whole():
    filled = SettingsForm(METHODS["feature"].settings, {"attainable_rms": 1.8734912}, lambda: None)
    assert filled.fields["attainable_rms"].value == "1.87"
    assert filled.values()["attainable_rms"] == 1.8734912
    filled.fields["attainable_rms"].value = "1.9"
    assert filled.values()["attainable_rms"] == 1.9


def test_the_forward_solver_is_chosen_from_a_list():
    filled = form({"solver": "integral_equation"})
    assert filled.fields["solver"].options["finite volumes"] == "finite_volume"
    assert filled.values()["solver"] == "integral_equation"
    assert "solver" not in form({}).values()


def test_a_range_and_a_single_tear_are_taken_as_people_type_them():
    filled = form({})
    filled.fields["limits"].value = "0.5 to 2000"
    filled.fields["tears"].value = "[0, 0], [500, 3000]"
    settings = OccamSettings.parse(filled.values()).to_json()
    assert (settings["limits"], settings["tears"]) == ([0.5, 2000], [[[0, 0], [500, 3000]]])


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("tears", "5", r"it has the wrong form\. Lines \[\[y, z\]"),
        ("tears", "[[0, 0]]", "is not a list of 2 to 1000 entries"),
        ("component_floors", "5%", r'it has the wrong form\. .* as \{"Zxy": 0\.1'),
        ("refine", str([[0, 1, 0, 1]] * 9), r"give no more than 8 entries\.$"),
    ],
)
def test_a_nested_value_is_refused_with_an_example_or_its_limit(name, typed, words):
    filled = form({})
    filled.fields[name].value = typed
    with pytest.raises(InputError, match=words), filled.explaining():
        OccamSettings.parse(filled.values())
