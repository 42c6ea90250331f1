"""Ensembles: their trials, their verification, and that a seed decides them."""

import json
import runpy
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tellurix_engine.appraisal.methods.ensemble.method import preview, share_tried
from tellurix_engine.core.method import Context
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.runs.request import execute, prepare
from tests.engine.appraisal.ensembles import BODY, REGION, SETTINGS, assert_same_members, conductor
from tests.engine.inversion.surveys import fresh_rms, in_box, painted
from tests.project import ROOT

WILD = {"generator": "fields", "amplitude": 1.5, "corrections": 0, "halvings": 0}


def ensemble(context=None, **settings):
    data, model = conductor()
    return execute("ensemble", data, SETTINGS | settings, model, context=context)


default = cache(ensemble)


def previewed(model=None, number=2, **settings):
    data, truth = conductor()
    job = prepare("ensemble", data, {"generator": "bodies"} | SETTINGS | settings, model or truth)
    return preview(job.setup.inputs, job.settings, number)


class Store(Context):
    """Starts with some members, and makes the rest backwards on three threads."""

    def __init__(self, members):
        self.members, self.made = members, []

    def kept(self):
        return self.members

    def keep(self, member):
        self.made.append(member.index)

    def map(self, work, pieces):
        with ThreadPoolExecutor(3) as pool:
            return iter(list(pool.map(work, list(pieces)[::-1]))[::-1])


def test_every_misfit_is_that_of_a_new_forward_solve():
    result = default()
    base = np.log(result.model.resistivity_ohm_m)
    assert result.summary["rms_limit"] == pytest.approx(1.05 * max(result.rms, 1))
    for member, entry in zip(result.members, result.summary["members"], strict=True):
        assert entry["rms"] == pytest.approx(fresh_rms(member.model, result.observed))
        assert entry["stages"]["trial"] == pytest.approx(fresh_rms(member.trial, result.observed))
        assert entry["accepted"]
        assert entry["rms"] <= result.summary["rms_limit"] < entry["stages"]["trial"]
        tried, left = (np.log(m.resistivity_ohm_m) - base for m in (member.trial, member.model))
        assert entry["kept"] == pytest.approx(np.sum(tried * left) / np.sum(tried**2))
        assert 0.1 < entry["kept"] < 1
    assert len({member.trial.resistivity_ohm_m.tobytes() for member in result.members}) == 4
    json.dumps(result.summary, allow_nan=False)


def test_a_member_that_does_not_fit_is_rejected_and_stays_out_of_the_figures():
    result = default(**WILD)
    assert all(m.rms > result.summary["rms_limit"] and not m.accepted for m in result.members)
    assert (result.summary["accepted"], result.summary["kept"]) == (0, None)
    assert result.sentence.startswith("None of 4 members fits")
    assert "Most members were rejected" in result.notes[-1]


def test_halving_rescues_a_change_and_says_so():
    result = ensemble(**WILD | {"halvings": 4})
    assert result.summary["accepted"] == result.summary["halved"] == 4
    assert "4 after the change was halved" in result.sentence
    for member, whole in zip(result.members, default(**WILD).members, strict=True):
        assert member.stages.items() > whole.stages.items()
        assert member.kept < share_tried(member) == 0.5 ** (len(member.stages) - 2)


def test_a_trial_that_fits_is_its_own_member():
    (member,) = ensemble(generator="fields", amplitude=0.001, count=1).members
    assert (list(member.stages), member.kept, member.accepted) == (["trial"], 1, True)


@pytest.mark.parametrize("settings", [{}, {"cut": "automatic"}, {"generator": "fields"}], ids=str)
def test_a_seed_gives_the_same_members_however_the_work_is_split(settings):
    whole = default(**settings)
    assert_same_members(ensemble(**settings, count=1).members, whole.members[:1])
    store = Store([whole.members[2], replace(whole.members[0], index=9)])
    resumed = ensemble(store, **settings)
    assert store.made == [0, 1, 3]
    assert_same_members(resumed.members, whole.members)
    assert resumed.summary == whole.summary


@pytest.mark.parametrize("settings", [{}, {"generator": "fields"}], ids=str)
def test_the_preview_shows_the_first_trials_which_change_only_the_region(settings):
    shown, result = previewed(**settings), default(**settings)
    outside, base = ~in_box(result.model, REGION), result.model.resistivity_ohm_m
    assert (shown.levels, shown.warnings) == (result.summary["levels"], ())
    assert (shown.segmented is None) == bool(settings)
    for trial, member in zip(shown.trials, result.members[:2], strict=True):
        assert np.array_equal(trial.resistivity_ohm_m, member.trial.resistivity_ohm_m)
        assert np.array_equal(trial.resistivity_ohm_m[outside], base[outside])
    other = previewed(**settings, seed=1).trials[0]
    assert not np.array_equal(other.resistivity_ohm_m, shown.trials[0].resistivity_ohm_m)


def test_fields_with_no_region_change_every_cell_by_the_amplitude():
    trials = previewed(number=100, generator="fields", region=None, amplitude=0.2).trials
    base = conductor()[1].resistivity_ohm_m
    decades = np.log10([trial.resistivity_ohm_m / base for trial in trials])
    assert decades.all()
    # A hundred fields of some fifty independent patches: a standard error near 1%.
    assert decades.std() == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize(("move", "dy", "dz"), [(0, 0, -500), (3, 1000, 0)], ids=["up", "right"])
def test_the_moves_are_named_as_they_look_on_a_section(move, dy, dz):
    trial = previewed(moves=np.eye(5)[move], iterations=1).trials[0]
    assert np.array_equal(
        trial.resistivity_ohm_m < 50, in_box(trial, np.add(BODY, [dy, dy, dz, dz]))
    )


def test_locks_and_limits_hold_in_trials_and_members():
    lock = [-8e3, 0, 0, 3e3]
    result = ensemble(locked=[lock], limits=[10, 100], count=2)
    held, base = in_box(result.model, lock), result.model.resistivity_ohm_m
    for model in (m for member in result.members for m in (member.trial, member.model)):
        assert np.array_equal(model.resistivity_ohm_m[held], base[held])
        assert 10 - 1e-9 < model.resistivity_ohm_m.min() < model.resistivity_ohm_m.max() < 100.001


def test_air_is_left_alone():
    values = conductor()[1].resistivity_ohm_m.copy()
    values[0, :5] = np.nan
    hill = Model(conductor()[1].mesh, values)
    for generator in ("bodies", "fields"):
        trial = previewed(hill, region=None, generator=generator).trials[0]
        assert np.array_equal(trial.is_earth, hill.is_earth)


@pytest.mark.parametrize(
    ("body", "core", "levels"),
    [(10, 10, [10, 100]), (3000, 3000, [3000, 100]), (5, 0.5, [0.5, 5, 100])],
)
def test_levels_are_proposed_with_the_background_last(body, core, levels):
    model = painted(painted(conductor()[1], BODY, body), [-2e3, 1e3, 2500, 4e3], core)
    shown = previewed(model, levels=None)
    assert shown.levels == levels
    assert shown.segmented.resistivity_ohm_m == pytest.approx(model.resistivity_ohm_m)


def test_a_body_too_small_to_survive_is_warned_of():
    speck = [5e3, 6e3, 6e3, 7e3]
    (warning,) = previewed(painted(conductor()[1], speck, 10)).warnings
    assert warning.startswith("One body of 10 Ωm")
    shown = previewed(painted(conductor()[1], speck, 1), levels=[1, 10, 100])
    assert shown.warnings[0].startswith("No body of 1 Ωm")
    assert shown.trials[0].resistivity_ohm_m.min() == pytest.approx(10)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"region": [0, 0, 1e3, 1e3]}, "holds no cell"),
        ({"region": [1e7, 2e7, 0, 1e3]}, "within the model"),
        ({"levels": [0.1, 1]}, "No cell matches 0.1 Ωm .* holds 10 to 100"),
        ({"levels": [10]}, "2 to 8 different"),
        ({"levels": [10, 10]}, "2 to 8 different"),
        ({"levels": [-1, 10]}, "in Ωm"),
        ({"levels": None, "region": BODY}, "nearly uniform"),
        ({"levels": None, "region": [0, 1e3, 0, 500]}, "nearly uniform"),
        ({"limits": [20, 1000]}, "beyond the limits"),
        ({"locked": [REGION]}, "is locked"),
        ({"moves": [0, 0, 0, 0, 1]}, "nothing would move"),
        ({"count": 2001}, "2000"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(settings, message):
    with pytest.raises(InputError, match=message):
        previewed(**settings)


def test_a_model_that_does_not_fit_is_refused():
    data, model = conductor()
    with pytest.raises(InputError, match="does not fit"):
        execute("ensemble", data, SETTINGS, painted(model, BODY, 0.1))


@pytest.mark.long
def test_the_smiley_example_finds_what_the_paper_found(tmp_path):
    example = runpy.run_path(ROOT / "examples" / "smiley.py")
    results = example["main"](tmp_path / "smiley.png")
    assert (tmp_path / "smiley.png").read_bytes().startswith(b"\x89PNG")
    for result in results:
        (member,) = result.members
        assert member.accepted
        tried, left = (
            np.log(model.resistivity_ohm_m / result.model.resistivity_ohm_m)
            for model in (member.trial, member.model)
        )
        top, bottom = (
            np.sum((tried * left)[cells]) / np.sum(tried[cells] ** 2)
            for cells in (in_box(result.model, [-24e3, 24e3, z, z + 10e3]) for z in (0, 28e3))
        )
        # The data undo much of the change to the top of the face, and none of its bottom's.
        assert top < 0.7
        assert bottom == pytest.approx(1, abs=0.1)
